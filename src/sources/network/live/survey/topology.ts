// A survey of the veth ends in every namespace that we can see, each matched with its peer.
import { closeSync, openSync } from 'node:fs';
import { type Address, type Link, listAddresses, listLinks, namespaceId } from '../../../../linux/links.ts';
import { NetlinkSocket } from '../../../../linux/netlink.ts';
import { errorCode } from '../../../../support/errors.ts';
import { findOwner, type Owner } from '../../containers/owner.ts';
import { type Container, readContainers } from '../../containers/state-files.ts';
import { readText } from '../../containers/system-files.ts';
import { findNamespaces, livePath, type NamespaceFile } from './namespace-files.ts';

export interface Namespace extends NamespaceFile {
  readonly isOwn: boolean;
  /** Absent if we may not enter it. Its ends are then known only from their peers. */
  links?: readonly Link[];
  readonly ends: End[];
  /** Looked for only in other namespaces, and only if they have ends. */
  owner?: Owner;
}

export interface End {
  readonly namespace: Namespace;
  readonly index: number;
  /** In a namespace that we may not enter it can be unknown, and is then "if" and the index, as ip(8) has it. */
  readonly name: string;
  /** Absent in a namespace that we may not enter. */
  readonly link?: Link;
  readonly addresses: readonly Address[];
  /** Absent if it is in a namespace that we cannot see at all. */
  peer?: End;
}

export interface Topology {
  /** Ours comes first. */
  readonly namespaces: readonly Namespace[];
  /** Whether privilege would show more. */
  readonly isPartial: boolean;
}

/** A namespace that is open for the time of the survey. */
interface Visit {
  readonly namespace: Namespace;
  readonly fd: number;
  socket?: NetlinkSocket;
  /** The ids by which this namespace knows others. */
  readonly ids: Map<Visit, number | undefined>;
}

const GONE_OR_FORBIDDEN: ReadonlySet<string | undefined> = new Set(['ENOENT', 'ESRCH', 'EPERM', 'EACCES', 'EINVAL']);

function unlessOutOfReach<Result>(action: () => Result): Result | undefined {
  try {
    return action();
  } catch (error) {
    if (GONE_OR_FORBIDDEN.has(errorCode(error))) return undefined;
    throw error;
  }
}

function readEnds(visit: Visit): void {
  const { namespace } = visit;
  visit.socket = unlessOutOfReach(() => new NetlinkSocket(visit.fd));
  if (!visit.socket) return;
  namespace.links = listLinks(visit.socket);
  const veths = namespace.links.filter((link) => link.kind === 'veth');
  const all = veths.length === 0 ? [] : listAddresses(visit.socket);
  for (const link of veths) {
    const addresses = all.filter(({ index }) => index === link.index);
    namespace.ends.push({ namespace, index: link.index, name: link.name, link, addresses });
  }
}

function idOf(other: Visit, { socket, ids }: Visit): number | undefined {
  if (socket && !ids.has(other)) ids.set(other, namespaceId(socket, 'FD', other.fd));
  return ids.get(other);
}

function join(end: End, peer: End): void {
  end.peer = peer;
  peer.peer = end;
}

/** Indexes repeat across namespaces, so a peer must also be in the namespace that the link names. */
function matchPeers(visits: readonly Visit[]): void {
  const waiting = new Map<string, (readonly [End, Visit])[]>();
  for (const visit of visits) {
    for (const end of visit.namespace.ends) {
      const { index, peerIndex, peerNamespaceId } = end.link as Link;
      const isPeer = ([candidate, place]: readonly [End, Visit]): boolean =>
        !candidate.peer && (peerNamespaceId === undefined ? place === visit : idOf(place, visit) === peerNamespaceId);
      const match = waiting.get(`${peerIndex} ${index}`)?.findLast(isPeer);
      const key = `${index} ${peerIndex}`;
      if (match) join(end, match[0]);
      else waiting.set(key, [...(waiting.get(key) ?? []), [end, visit]]);
    }
  }
}

/** Anyone may read a process's multicast groups, which name its devices by index. */
function nameFromOutside({ pids }: Namespace, index: number): string {
  const groups = ['dev_mcast', 'igmp6'].map((file) => readText(`/proc/${pids[0]}/net/${file}`)).join('');
  return new RegExp(`^${index}\\s+(\\S+)`, 'm').exec(groups)?.[1] ?? `if${index}`;
}

/** Gives the ends of one namespace their peers in those that we may not enter, and returns any that this reveals. */
function matchClosedPeers(visit: Visit, closed: readonly Visit[], hiddenPids: readonly number[]): Namespace[] {
  const { socket } = visit;
  const lonely = visit.namespace.ends.filter((end) => !end.peer);
  if (!socket || lonely.length === 0) return [];
  const byId = new Map(closed.map((other) => [idOf(other, visit), other.namespace]));
  const revealed = new Set<Namespace>();
  for (const pid of hiddenPids) {
    const id = namespaceId(socket, 'PID', pid);
    if (id === undefined || !lonely.some((end) => end.link?.peerNamespaceId === id)) continue;
    const namespace = byId.get(id) ?? { inode: -pid, paths: [], names: [], pids: [], isOwn: false, ends: [] };
    if (!byId.has(id)) revealed.add(namespace);
    byId.set(id, namespace);
    if (!namespace.pids.includes(pid)) namespace.pids.push(pid);
  }
  for (const end of lonely) {
    const { peerIndex: index, peerNamespaceId } = end.link as Link;
    const namespace = peerNamespaceId === undefined ? undefined : byId.get(peerNamespaceId);
    if (!namespace) continue;
    const peer = { namespace, index, name: nameFromOutside(namespace, index), addresses: [] };
    namespace.ends.push(peer);
    join(end, peer);
  }
  return [...revealed];
}

function findOwners(namespaces: readonly Namespace[]): void {
  let containers: Container[] | undefined;
  for (const namespace of namespaces) {
    if (namespace.isOwn || namespace.ends.length === 0 || namespace.pids.length === 0) continue;
    containers ??= readContainers();
    namespace.owner = findOwner(namespace.pids, containers);
  }
}

/** `extraPath` is a namespace file that the user named. */
export function survey(extraPath?: string): Topology {
  const { namespaces: files, hiddenPids } = findNamespaces(extraPath);
  const visits: Visit[] = [];
  try {
    for (const file of files) {
      const fd = unlessOutOfReach(() => openSync(livePath(file) ?? '', 'r'));
      if (fd === undefined) continue;
      visits.push({ namespace: { ...file, isOwn: file === files[0], ends: [] }, fd, ids: new Map() });
    }
    for (const visit of visits) readEnds(visit);
    matchPeers(visits);
    const closed = visits.filter((visit) => !visit.socket);
    const revealed = visits.flatMap((visit) => matchClosedPeers(visit, closed, visit === visits[0] ? hiddenPids : []));
    const namespaces = [...visits.map((visit) => visit.namespace), ...revealed];
    findOwners(namespaces);
    return { namespaces, isPartial: process.geteuid?.() !== 0 || closed.length > 0 };
  } finally {
    for (const { fd, socket } of visits) {
      socket?.close();
      closeSync(fd);
    }
  }
}
