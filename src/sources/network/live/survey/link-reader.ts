import {
  type Address,
  countPackets,
  type Link,
  listAddresses,
  listLinks,
  namespaceId,
} from '../../../../linux/links.ts';
import { NetlinkSocket } from '../../../../linux/netlink.ts';
import { type NamespaceFile, withNamespace } from './namespace-files.ts';

/** Asks the kernel about one namespace, and keeps the answers until it is told to forget them. */
export class LinkReader {
  private readonly socket: NetlinkSocket;
  private knownLinks: readonly Link[] | undefined;
  private knownAddresses: readonly Address[] | undefined;
  private readonly ids = new Map<number, number | undefined>();

  /** `namespace` is an open network namespace. */
  constructor(namespace: number) {
    this.socket = new NetlinkSocket(namespace);
  }

  get links(): readonly Link[] {
    this.knownLinks ??= listLinks(this.socket);
    return this.knownLinks;
  }

  get addresses(): readonly Address[] {
    this.knownAddresses ??= listAddresses(this.socket);
    return this.knownAddresses;
  }

  /** Always read afresh. */
  countPackets(): Map<string, number> {
    return countPackets(this.socket);
  }

  /** What this namespace calls another. */
  idOf(other: NamespaceFile): number | undefined {
    if (!this.ids.has(other.inode)) {
      this.ids.set(
        other.inode,
        withNamespace(other, (fd) => namespaceId(this.socket, 'FD', fd)),
      );
    }
    return this.ids.get(other.inode);
  }

  /** What this namespace calls that of a process. */
  idOfProcess(pid: number): number | undefined {
    return namespaceId(this.socket, 'PID', pid);
  }

  forget(): void {
    this.knownLinks = undefined;
    this.knownAddresses = undefined;
    this.ids.clear();
  }

  close(): void {
    this.socket.close();
  }
}
