import { FdWatcher } from '../../../../linux/fd-io.ts';
import { type Link, type LinkChange, listLinks, RTMGRP_LINK, readLinkEvents } from '../../../../linux/links.ts';
import { NetlinkSocket } from '../../../../linux/netlink.ts';
import { findNamespaces, livePath, type NamespaceFile, withNamespace } from './namespace-files.ts';

export interface LinkListener {
  linkChanged(watch: NamespaceWatch, link: Link, change: LinkChange): void;
  /** Events may have been missed; these are the links now. */
  linksListed(watch: NamespaceWatch, links: readonly Link[]): void;
}

/** Reports what happens to the links of one namespace. */
export class NamespaceWatch {
  readonly inode: number;
  private paths: string[];
  private readonly events: NetlinkSocket;
  private readonly queries: NetlinkSocket;
  private readonly watcher: FdWatcher;

  constructor(
    namespace: NamespaceFile,
    private readonly listener: LinkListener,
  ) {
    this.inode = namespace.inode;
    this.paths = namespace.paths;
    [this.events, this.queries] = withNamespace(namespace, (fd) => [new NetlinkSocket(fd), new NetlinkSocket(fd)]);
    this.events.subscribe(RTMGRP_LINK);
    this.watcher = new FdWatcher(this.events.fd, () => {
      // Lost events show as an error, on which the event loop drops the socket until it is wanted anew.
      this.watcher.want(false);
      this.read();
      this.watcher.want(true);
    });
    this.watcher.want(true);
  }

  /** Our sockets keep a namespace and its links alive, so the kernel never says that everyone else has let go. */
  isAbandoned(): boolean {
    if (livePath({ inode: this.inode, paths: this.paths }) !== undefined) return false;
    this.paths = findNamespaces().namespaces.find(({ inode }) => inode === this.inode)?.paths ?? [];
    return this.paths.length === 0;
  }

  read(): void {
    if (!readLinkEvents(this.events, (link, change) => this.listener.linkChanged(this, link, change))) this.list();
  }

  list(): void {
    this.listener.linksListed(this, listLinks(this.queries));
  }

  close(): void {
    this.watcher.close();
    this.events.close();
    this.queries.close();
  }
}
