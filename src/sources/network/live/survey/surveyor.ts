// Reads the links of every namespace that we can see, matches each veth end with its peer, and finds the owners.
import type { Link } from '../../../../linux/links.ts';
import { readProcFile } from '../../../../linux/processes.ts';
import { errorCode } from '../../../../support/errors.ts';
import { ContainerDirectory } from '../../containers/directory.ts';
import { statePlaces } from '../../containers/state-files.ts';
import { LinkReader } from './link-reader.ts';
import { findNamespaces, inodeAt, livePath, type NamespaceFile, OWN_PATH, withNamespace } from './namespace-files.ts';
import { carriesOwnTraffic, type End, isVeth, type Namespace, type Topology } from './topology.ts';

interface Visit {
  readonly namespace: Namespace;
  /** Absent if we may not enter. */
  readonly reader?: LinkReader;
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

function readEnds({ namespace, reader }: Visit): void {
  if (!reader) return;
  const { links } = reader;
  namespace.links = links;
  for (const link of links) {
    const addresses = reader.addresses.filter(({ index }) => index === link.index);
    const isEnd = link.kind === 'veth' || (!namespace.isOwn && carriesOwnTraffic(link, links));
    namespace[isEnd ? 'ends' : 'spares'].push({ namespace, index: link.index, name: link.name, link, addresses });
  }
}

function idOf(other: Namespace, { reader }: Visit): number | undefined {
  return unlessOutOfReach(() => reader?.idOf(other));
}

function join(end: End, peer: End): void {
  end.peer = peer;
  peer.peer = end;
}

/** Indexes repeat across namespaces, so a peer must also be in the namespace that the link names. */
function matchPeers(visits: readonly Visit[]): void {
  const waiting = new Map<string, End[]>();
  for (const visit of visits) {
    for (const end of visit.namespace.ends.filter(isVeth)) {
      const { index, peerIndex, peerNamespaceId } = end.link as Link;
      const isPeer = ({ peer, namespace }: End): boolean =>
        !peer &&
        (peerNamespaceId === undefined ? namespace === end.namespace : idOf(namespace, visit) === peerNamespaceId);
      const match = waiting.get(`${peerIndex} ${index}`)?.findLast(isPeer);
      const key = `${index} ${peerIndex}`;
      if (match) join(end, match);
      else waiting.set(key, [...(waiting.get(key) ?? []), end]);
    }
  }
}

/** Anyone may read a process's multicast groups, which name its devices by index. */
function nameFromOutside({ pids }: Namespace, index: number): string {
  const groups = ['dev_mcast', 'igmp6'].map((file) => readProcFile(pids[0], `net/${file}`)).join('');
  return new RegExp(`^${index}\\s+(\\S+)`, 'm').exec(groups)?.[1] ?? `if${index}`;
}

function emptyNamespace(file: NamespaceFile, isOwn = false): Namespace {
  return { ...file, isOwn, ends: [], spares: [] };
}

/** Gives the ends of one namespace their peers in those that we may not enter, and returns any that this reveals. */
function matchClosedPeers(visit: Visit, closed: readonly Namespace[], hiddenPids: readonly number[]): Namespace[] {
  const { reader } = visit;
  const lonely = visit.namespace.ends.filter((end) => isVeth(end) && !end.peer);
  if (!reader || lonely.length === 0) return [];
  const byId = new Map(closed.map((other) => [idOf(other, visit), other]));
  const revealed = new Set<Namespace>();
  for (const pid of hiddenPids) {
    const id = reader.idOfProcess(pid);
    if (id === undefined || !lonely.some((end) => end.link?.peerNamespaceId === id)) continue;
    const namespace = byId.get(id) ?? emptyNamespace({ inode: -pid, paths: [], names: [], pids: [] });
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

export interface SurveyScope {
  /** Namespace files that the user named. */
  readonly paths?: readonly string[];
  /** Whether the records are wanted even if no process lives in another namespace. */
  readonly needsContainers?: boolean;
  /** The processes to look at, if not all. */
  readonly among?: number[];
}

export class Surveyor {
  readonly directory: ContainerDirectory;

  /** `readerOf` gives a reader whose answers are kept current, where there is one. */
  constructor(
    places = statePlaces(),
    private readonly readerOf: (inode: number) => LinkReader | undefined = () => undefined,
  ) {
    this.directory = new ContainerDirectory(inodeAt(OWN_PATH), places);
  }

  async survey({ paths, needsContainers, among }: SurveyScope = {}): Promise<Topology> {
    const { directory } = this;
    const { namespaces: files, hiddenPids } = findNamespaces(paths, among);
    const namespaces = this.readLinks(files, hiddenPids);
    const inhabited = namespaces.filter(({ isOwn, pids }) => !isOwn && pids.length > 0);
    if (needsContainers || inhabited.length > 0) {
      const placed = new Set(inhabited.flatMap(({ pids }) => pids));
      const unplaced = hiddenPids.filter((pid) => !placed.has(pid));
      await directory.update(new Map([[0, unplaced], ...namespaces.map(({ inode, pids }) => [inode, pids] as const)]));
    }
    for (const namespace of inhabited) namespace.owner = directory.ownerOf(namespace.pids);
    const isPartial = process.geteuid?.() !== 0 || namespaces.some(({ links }) => !links);
    return { namespaces, containers: directory.containers, isPartial };
  }

  private readLinks(files: readonly NamespaceFile[], hiddenPids: readonly number[]): Namespace[] {
    const opened: LinkReader[] = [];
    const open = (fd: number): LinkReader => {
      const reader = new LinkReader(fd);
      opened.push(reader);
      return reader;
    };
    try {
      const visits = files.flatMap((file): Visit | [] => {
        const reader = this.readerOf(file.inode) ?? unlessOutOfReach(() => withNamespace(file, open));
        return reader || livePath(file) ? { namespace: emptyNamespace(file, file === files[0]), reader } : [];
      });
      for (const visit of visits) readEnds(visit);
      matchPeers(visits);
      const closed = visits.filter(({ reader }) => !reader).map(({ namespace }) => namespace);
      const revealed = visits.flatMap((visit) =>
        matchClosedPeers(visit, closed, visit === visits[0] ? hiddenPids : []),
      );
      return [...visits.map(({ namespace }) => namespace), ...revealed];
    } finally {
      for (const reader of opened) reader.close();
    }
  }
}
