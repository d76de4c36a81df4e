import { FdWatcher } from '../../../../linux/fd-io.ts';
import { LINK_AND_ADDRESS_GROUPS, type Link, type LinkChange, readLinkEvents } from '../../../../linux/links.ts';
import { NetlinkSocket } from '../../../../linux/netlink.ts';
import { LinkReader } from './link-reader.ts';
import { livePath, type NamespaceFile, withNamespace } from './namespace-files.ts';

export interface LinkListener {
  /** Some link or address is not what it was. */
  anyChanged(): void;
  linkChanged(watch: NamespaceWatch, link: Link, change: LinkChange): void;
  /** Events may have been missed; these are the links now. */
  linksListed(watch: NamespaceWatch, links: readonly Link[]): void;
}

/** Reports what happens to the links of one namespace. */
export class NamespaceWatch {
  readonly inode: number;
  /** It forgets what it has read at each event. */
  readonly reader: LinkReader;
  private paths: string[];
  private readonly events: NetlinkSocket;
  private readonly watcher: FdWatcher;

  constructor(
    namespace: NamespaceFile,
    private readonly listener: LinkListener,
  ) {
    this.inode = namespace.inode;
    this.paths = namespace.paths;
    [this.events, this.reader] = withNamespace(namespace, (fd) => [new NetlinkSocket(fd), new LinkReader(fd)]);
    this.events.subscribe(LINK_AND_ADDRESS_GROUPS);
    this.watcher = new FdWatcher(this.events.fd, () => {
      // Lost events show as an error, on which the event loop drops the socket until it is wanted anew.
      this.watcher.want(false);
      this.read();
      this.watcher.want(true);
    });
    this.watcher.want(true);
  }

  /** Our sockets keep a namespace and its links alive, so the kernel never says that everyone else has let go. */
  isAbandoned(search: () => readonly NamespaceFile[]): boolean {
    if (livePath({ inode: this.inode, paths: this.paths }) !== undefined) return false;
    this.paths = search().find(({ inode }) => inode === this.inode)?.paths ?? [];
    return this.paths.length === 0;
  }

  read(): void {
    const onLink = (link: Link, change: LinkChange): void => {
      this.changed();
      this.listener.linkChanged(this, link, change);
    };
    if (readLinkEvents(this.events, onLink, () => this.changed())) return;
    this.changed();
    this.list();
  }

  list(): void {
    this.listener.linksListed(this, this.reader.links);
  }

  close(): void {
    this.watcher.close();
    this.events.close();
    this.reader.close();
  }

  private changed(): void {
    this.reader.forget();
    this.listener.anyChanged();
  }
}
