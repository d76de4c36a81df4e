// What ends and namespaces are called, in lists, in messages and after --device.
import { formatIpv4, formatIpv6 } from '../../../../protocols/kit/addresses.ts';
import type { End, Namespace, Topology } from './topology.ts';

/** Everything that may stand before the slash in NAMESPACE/NAME, with the most telling first. */
export function aliases({ owner, names, pids, inode }: Namespace): string[] {
  const containers = owner?.containers.flatMap((container) => container.names.slice(0, 2)) ?? [];
  const hostName = owner?.hostName === undefined ? [] : [owner.hostName];
  const processes = (owner ? [owner.pid, ...pids] : pids).map((pid) => `pid:${pid}`);
  return [...containers, ...names, ...hostName, ...processes, `net:${inode}`];
}

/** Gives each end the name that selects it and no other: bare in our own namespace, else NAMESPACE/NAME. */
export function endNamer({ namespaces }: Topology): (end: End) => string {
  const all = new Map(namespaces.map((namespace) => [namespace, aliases(namespace)]));
  const uses = new Map<string, number>();
  for (const list of all.values()) for (const alias of new Set(list)) uses.set(alias, (uses.get(alias) ?? 0) + 1);
  return ({ namespace, name }) =>
    namespace.isOwn ? name : `${all.get(namespace)?.find((alias) => uses.get(alias) === 1)}/${name}`;
}

/** "docker container web", "namespace lab", "host db, process 812 (postgres)". */
export function describeNamespace({ isOwn, owner, names, paths }: Namespace): string {
  if (isOwn) return 'this namespace';
  const container = owner?.containers[0];
  const parts = names.length > 0 ? [`namespace ${names[0]}`] : [];
  if (container?.runtime === 'kubernetes' && container.names.length > 1) parts.unshift(`pod ${container.names[1]}`);
  else if (container) parts.unshift(`${container.runtime} container ${container.names[0]}`);
  else if (owner?.hostName) parts.push(`host ${owner.hostName}`);
  // A container that is not on record has only an ID, which tells a person little.
  if (owner && (!container || container.id.startsWith(container.names[0]))) {
    parts.push(`process ${owner.pid} (${owner.command})`);
  }
  return parts.join(', ') || `namespace ${paths[0]}`;
}

export function addressesOf({ addresses }: End): string[] {
  return addresses.map(({ bytes, prefixLength }) => {
    const text = bytes.length === 4 ? formatIpv4(Buffer.from(bytes).readInt32BE()) : formatIpv6(bytes);
    return `${text}/${prefixLength}`;
  });
}

export function bridgeOf({ namespace, link }: End): string | undefined {
  if (link?.masterIndex === undefined) return undefined;
  return namespace.links?.find(({ index }) => index === link.masterIndex)?.name;
}

/** "eth0 in docker container web". */
export function placeOf(end: End): string {
  return `${end.name} in ${describeNamespace(end.namespace)}`;
}

function describeEnd(end: End): string {
  const bridge = bridgeOf(end);
  const addresses = addressesOf(end).filter((address) => !address.startsWith('fe80:'));
  const facts = [end.link?.state ?? 'needs privilege', ...addresses, ...(bridge ? [`on ${bridge}`] : [])];
  return `${placeOf(end)} [${facts.join(', ')}]`;
}

export function describePair(end: End): string {
  const peer = end.peer ? describeEnd(end.peer) : `if${end.link?.peerIndex} in a namespace out of sight`;
  return `${describeEnd(end)} <-> ${peer}`;
}

/** A pair goes by its end in a container, whose name outlasts a restart; else by the end that is easiest to reach. */
function rank({ link, namespace }: End): number {
  if (!link) return 0;
  if (namespace.owner?.containers.length) return 3;
  return namespace.isOwn ? 2 : 1;
}

/** One end for each pair that has an end among these. */
export function onePerPair(ends: readonly End[]): End[] {
  const kept = new Set<End>();
  for (const end of ends.toSorted((a, b) => rank(b) - rank(a))) if (!end.peer || !kept.has(end.peer)) kept.add(end);
  return [...kept];
}

export function allEnds({ namespaces }: Pick<Topology, 'namespaces'>): End[] {
  return namespaces.flatMap((namespace) => namespace.ends);
}
