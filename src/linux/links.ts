// Network devices, their addresses and their namespaces, from rtnetlink(7).
import { errorCode } from '../support/errors.ts';
import { attributes, type NetlinkSocket, requestBody } from './netlink.ts';
import { MSG_DONTWAIT } from './socket.ts';

const RTM = { NEWLINK: 16, DELLINK: 17, GETLINK: 18, GETADDR: 22, GETNSID: 90 } as const;
const IFLA = { ADDRESS: 1, IFNAME: 3, MTU: 4, LINK: 5, MASTER: 10, LINKINFO: 18, LINK_NETNSID: 37 } as const;
const IFLA_NEW_NETNSID = 45;
const IFLA_STATS64 = 23;
const IFLA_EXT_MASK = 29;
const IFLA_INFO_KIND = 1;
const IFA = { ADDRESS: 1, LOCAL: 2 } as const;
const NETNSA = { NSID: 1, PID: 2, FD: 3 } as const;
const RTEXT_FILTER_SKIP_STATS = 8;
const IFF_UP = 0x1;
const IFF_LOWER_UP = 0x10000;
const AF_UNSPEC = 0;
const IFINFOMSG_BYTES = 16;
const IFADDRMSG_BYTES = 8;
const RTGENMSG_BYTES = 4;
/** RTMGRP_LINK, RTMGRP_IPV4_IFADDR and RTMGRP_IPV6_IFADDR. */
export const LINK_AND_ADDRESS_GROUPS = 0x111;

/** By ARPHRD type. Those that give bare IP are PPP, raw IP, the IP tunnels, and "none": tun and WireGuard. */
const FRAMINGS: ReadonlyMap<number, Framing> = new Map([
  [1, 'ethernet'],
  [772, 'loopback'],
  ...[512, 519, 768, 769, 776, 778, 823, 0xfffe].map((type) => [type, 'ip'] as const),
]);

const LINK_ATTRIBUTES = new Set<number>([...Object.values(IFLA), IFLA_NEW_NETNSID]);
const COUNT_ATTRIBUTES = new Set([IFLA.IFNAME, IFLA_STATS64]);
const KIND_ATTRIBUTES = new Set([IFLA_INFO_KIND]);
const ADDRESS_ATTRIBUTES = new Set<number>(Object.values(IFA));
const NSID_ATTRIBUTES = new Set([NETNSA.NSID]);

/** A veth end has no carrier while its peer is down. */
export type LinkState = 'up' | 'down' | 'no carrier';

/** What a frame starts with. The loopback's have an Ethernet header without addresses. */
export type Framing = 'ethernet' | 'loopback' | 'ip';

export interface Link {
  readonly index: number;
  readonly name: string;
  /** "veth", "bridge"; absent for hardware and the loopback. */
  readonly kind?: string;
  /** Absent for a device of another sort, such as a CAN bus. */
  readonly framing?: Framing;
  readonly state: LinkState;
  readonly mac?: Uint8Array;
  readonly mtu?: number;
  readonly masterIndex?: number;
  /** A veth end's peer, or the device that this one is stacked on; else its own index. */
  readonly peerIndex: number;
  /** What this namespace calls the peer's; absent when both ends are in the same one. */
  readonly peerNamespaceId?: number;
}

export interface Address {
  readonly index: number;
  readonly bytes: Uint8Array;
  readonly prefixLength: number;
}

export type LinkChange = 'changed' | 'deleted' | 'moved';

function text(value: Buffer | undefined): string | undefined {
  return value?.toString('utf8', 0, value.length - 1);
}

function parseLink(body: Buffer, found = attributes(body, IFINFOMSG_BYTES, LINK_ATTRIBUTES)): Link {
  const index = body.readInt32LE(4);
  const flags = body.readUInt32LE(8);
  const info = found.get(IFLA.LINKINFO);
  const mac = found.get(IFLA.ADDRESS);
  return {
    index,
    name: text(found.get(IFLA.IFNAME)) ?? '',
    kind: info && text(attributes(info, 0, KIND_ATTRIBUTES).get(IFLA_INFO_KIND)),
    framing: FRAMINGS.get(body.readUInt16LE(2)),
    state: (flags & IFF_UP) === 0 ? 'down' : (flags & IFF_LOWER_UP) === 0 ? 'no carrier' : 'up',
    mac: mac && new Uint8Array(mac),
    mtu: found.get(IFLA.MTU)?.readUInt32LE(),
    masterIndex: found.get(IFLA.MASTER)?.readInt32LE(),
    peerIndex: found.get(IFLA.LINK)?.readInt32LE() || index,
    peerNamespaceId: found.get(IFLA.LINK_NETNSID)?.readInt32LE(),
  };
}

export function listLinks(socket: NetlinkSocket): Link[] {
  return socket.dump(RTM.GETLINK, requestBody(IFINFOMSG_BYTES, IFLA_EXT_MASK, RTEXT_FILTER_SKIP_STATS), parseLink);
}

/** How many packets each link has received and sent, by its name. */
export function countPackets(socket: NetlinkSocket): Map<string, number> {
  const parse = (body: Buffer): [string, number] => {
    const found = attributes(body, IFINFOMSG_BYTES, COUNT_ATTRIBUTES);
    const [received, sent] = [0, 8].map((at) => Number(found.get(IFLA_STATS64)?.readBigUInt64LE(at) ?? 0));
    // The loopback receives each packet that it sends.
    return [
      text(found.get(IFLA.IFNAME)) ?? '',
      received + (FRAMINGS.get(body.readUInt16LE(2)) === 'loopback' ? 0 : sent),
    ];
  };
  return new Map(socket.dump(RTM.GETLINK, Buffer.alloc(IFINFOMSG_BYTES), parse));
}

function parseAddress(body: Buffer): Address[] {
  const found = attributes(body, IFADDRMSG_BYTES, ADDRESS_ATTRIBUTES);
  const bytes = found.get(IFA.LOCAL) ?? found.get(IFA.ADDRESS);
  return bytes ? [{ index: body.readInt32LE(4), bytes: new Uint8Array(bytes), prefixLength: body[1] }] : [];
}

export function listAddresses(socket: NetlinkSocket): Address[] {
  return socket.dump(RTM.GETADDR, Buffer.alloc(IFADDRMSG_BYTES), parseAddress).flat();
}

/** What the socket's namespace calls another, given as an open file or as a process in it. It needs no privilege. */
export function namespaceId(socket: NetlinkSocket, by: 'FD' | 'PID', value: number): number | undefined {
  let id = -1;
  try {
    socket.ask(RTM.GETNSID, 0, requestBody(RTGENMSG_BYTES, NETNSA[by], value), (_, body) => {
      id = attributes(body, RTGENMSG_BYTES, NSID_ATTRIBUTES).get(NETNSA.NSID)?.readInt32LE() ?? -1;
    });
  } catch (error) {
    if (errorCode(error) !== 'ESRCH') throw error;
  }
  return id < 0 ? undefined : id;
}

/** Hands over the events that wait on a subscribed socket. False means that some were lost. */
export function readLinkEvents(
  socket: NetlinkSocket,
  handle: (link: Link, change: LinkChange) => void,
  onAddressChange: () => void,
): boolean {
  const parse = (type: number, body: Buffer): void => {
    if (type !== RTM.NEWLINK && type !== RTM.DELLINK) onAddressChange();
    // A bridge reports on its ports with the same messages, in a family of its own, as addresses have too.
    if (body[0] !== AF_UNSPEC) return;
    const found = attributes(body, IFINFOMSG_BYTES, LINK_ATTRIBUTES);
    const removal = found.has(IFLA_NEW_NETNSID) ? 'moved' : 'deleted';
    handle(parseLink(body, found), type === RTM.DELLINK ? removal : 'changed');
  };
  let complete = true;
  for (;;) {
    try {
      socket.read(parse, MSG_DONTWAIT);
    } catch (error) {
      if (errorCode(error) === 'EAGAIN') return complete;
      if (errorCode(error) !== 'ENOBUFS') throw error;
      complete = false;
    }
  }
}
