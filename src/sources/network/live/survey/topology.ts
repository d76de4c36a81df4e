// The namespaces that we can see, and their links.
import type { Address, Link } from '../../../../linux/links.ts';
import { type Container, isSandbox } from '../../containers/container.ts';
import type { Owner } from '../../containers/directory.ts';
import type { NamespaceFile } from './namespace-files.ts';

export interface Namespace extends NamespaceFile {
  readonly isOwn: boolean;
  /** Absent if we may not enter it. Its ends are then known only from their peers. */
  links?: readonly Link[];
  /** The links that carry its traffic, each frame once. In our own namespace these are only the veth ends. */
  readonly ends: End[];
  /** The others, which are captured only by name: the loopback, a bridge over its ports, a VLAN over its parent. */
  readonly spares: End[];
  /** Looked for only in other namespaces. */
  owner?: Owner;
}

/** An end of a veth pair, or any other link. */
export interface End {
  readonly namespace: Namespace;
  readonly index: number;
  /** In a namespace that we may not enter it can be unknown, and is then "if" and the index, as ip(8) has it. */
  readonly name: string;
  /** Absent in a namespace that we may not enter. */
  readonly link?: Link;
  readonly addresses: readonly Address[];
  /** Absent if it has none, or that is in a namespace that we cannot see at all. */
  peer?: End;
}

export interface Topology {
  /** Ours comes first. */
  readonly namespaces: readonly Namespace[];
  /** All on record, whether or not they run. */
  readonly containers: readonly Container[];
  /** Whether privilege would show more. */
  readonly isPartial: boolean;
}

/** Each tunnel driver puts one of these into every namespace. */
const FALLBACK_TUNNEL = /^(tunl|sit|gre|gretap|erspan|ip_vti|ip6_vti|ip6tnl|ip6gre)0$/;

/** Whether a link in another namespace carries frames that none of its neighbours does. */
export function carriesOwnTraffic(link: Link, neighbours: readonly Link[]): boolean {
  if (link.framing === undefined || link.framing === 'loopback') return false;
  if (link.state === 'down' && FALLBACK_TUNNEL.test(link.name)) return false;
  const isStacked = link.peerIndex !== link.index && link.peerNamespaceId === undefined;
  return !isStacked && !neighbours.some(({ masterIndex }) => masterIndex === link.index);
}

export function isVeth({ link }: End): boolean {
  return link === undefined || link.kind === 'veth';
}

export function loopbackOf({ spares }: Namespace): End | undefined {
  return spares.find(({ link }) => link?.framing === 'loopback');
}

export function sharersOf({ owner }: Namespace): Container[] {
  return owner?.containers.filter((container) => !isSandbox(container)) ?? [];
}

/** The loopback of a namespace in which several containers may talk over it. */
export function sharedLoopback(namespace: Namespace): End | undefined {
  return sharersOf(namespace).length > 1 ? loopbackOf(namespace) : undefined;
}
