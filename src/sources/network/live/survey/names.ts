// What ends and namespaces are called, in lists, in messages and after --device.
import type { Address } from '../../../../linux/links.ts';
import { formatIpv4, formatIpv6 } from '../../../../protocols/kit/addresses.ts';
import { type Container, describeContainer, labelOf, qualifiedPod, shortId } from '../../containers/container.ts';
import { type End, isVeth, type Namespace, type Topology } from './topology.ts';

function containerAliases(container: Container): string[] {
  return [labelOf(container), qualifiedPod(container), container.name].filter((alias) => alias !== undefined);
}

/** Everything that may stand before the slash in NAMESPACE/NAME, with the most telling first. */
export function aliases({ owner, names, pids, inode }: Namespace): string[] {
  const containers = owner?.containers ?? [];
  const hostName = owner?.hostName === undefined ? [] : [owner.hostName];
  const processes = (owner ? [owner.pid, ...pids] : pids).map((pid) => `pid:${pid}`);
  const ids = containers.map(({ id }) => shortId(id));
  return [...containers.flatMap(containerAliases), ...names, ...hostName, ...ids, ...processes, `net:${inode}`];
}

/** Gives each end the name that selects it and no other: bare in our own namespace, else NAMESPACE/NAME. */
export function endNamer({ namespaces }: Pick<Topology, 'namespaces'>): (end: End) => string {
  const all = new Map(namespaces.map((namespace) => [namespace, aliases(namespace)]));
  const uses = new Map<string, number>();
  for (const list of all.values()) for (const alias of new Set(list)) uses.set(alias, (uses.get(alias) ?? 0) + 1);
  return ({ namespace, name }) =>
    namespace.isOwn ? name : `${all.get(namespace)?.find((alias) => uses.get(alias) === 1)}/${name}`;
}

/** Whether containerd or Podman gave a namespace this name. */
export function isEngineMade(name = ''): boolean {
  return /^(cni|netns)-[\da-f]{8}-/.test(name);
}

/** "docker container web", "namespace lab", "host db, process 812 (postgres)". */
export function describeNamespace({ isOwn, owner, names, paths }: Namespace): string {
  if (isOwn) return 'this namespace';
  const container = owner?.containers[0];
  // An engine names its namespaces by random numbers.
  const parts = names.length > 0 && !(container && isEngineMade(names[0])) ? [`namespace ${names[0]}`] : [];
  if (container) parts.unshift(describeContainer(container));
  else if (owner?.hostName) parts.push(`host ${owner.hostName}`);
  // A container that is not on record has only an ID, which tells a person little.
  if (owner && (!container || container.id.startsWith(labelOf(container)))) {
    parts.push(`process ${owner.pid} (${owner.command})`);
  }
  return parts.join(', ') || `namespace ${paths[0]}`;
}

export function formatAddress({ bytes }: Address): string {
  return bytes.length === 4 ? formatIpv4(Buffer.from(bytes).readInt32BE()) : formatIpv6(bytes);
}

export function addressesOf({ addresses }: End): string[] {
  return addresses.map((address) => `${formatAddress(address)}/${address.prefixLength}`);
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
  // Nothing is known of an end that we may not reach, but its peer has the same frames.
  if (!end.link) return placeOf(end);
  const bridge = bridgeOf(end);
  const addresses = addressesOf(end).filter((address) => !address.startsWith('fe80:'));
  const kind = isVeth(end) ? [] : [end.link.kind ?? end.link.framing];
  const facts = [...kind, end.link.state, ...addresses, ...(bridge ? [`on ${bridge}`] : [])];
  return `${placeOf(end)} [${facts.join(', ')}]`;
}

export function describePair(end: End): string {
  if (!isVeth(end)) return describeEnd(end);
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
