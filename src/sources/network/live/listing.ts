// The pairs as `devcap list`, Wireshark's dialog and its rows show them.
import { formatEther } from '../../../protocols/kit/addresses.ts';
import { lazy } from '../../../support/lazy.ts';
import type { Choice, GivenOptions } from '../../kit/options/schema.ts';
import type { Device, Row } from '../../kit/source.ts';
import { type Container, goesByPod, labelOf, qualifiedPod, shortId } from '../containers/container.ts';
import { addressesOf, allEnds, bridgeOf, describePair, endNamer, onePerPair, placeOf } from './survey/names.ts';
import { isOnlyNamespace } from './survey/namespace-files.ts';
import { Surveyor } from './survey/surveyor.ts';
import { type End, isVeth, sharedLoopback, type Topology } from './survey/topology.ts';

const ENGINE_NAME = /^veth[\da-f]{7,8}$/;

type Namer = (end: End) => string;

/** A list tells only of the processes in other namespaces. */
const survey = (): Promise<Topology> => new Surveyor().survey({ among: isOnlyNamespace() ? [] : undefined });

/** One call from Wireshark asks for several lists, and then ends. */
const surveyForCall = lazy(survey);

const endsOf = (end: End): End[] => (end.peer ? [end, end.peer] : [end]);
const containerEnd = (end: End): End | undefined => endsOf(end).find((each) => each.namespace.owner?.containers.length);

/** "web (docker container)", "cart (pod in shop)". */
function titleOf(container: Container): string {
  const { pod, runtime } = container;
  const podKind = pod?.namespace === undefined ? `${runtime} pod` : `pod in ${pod.namespace}`;
  return `${labelOf(container)} (${goesByPod(container) ? podKind : `${runtime} container`})`;
}

function mapPairs<Item>(topology: Topology, toItem: (end: End, nameOf: Namer) => Item): Item[] {
  const nameOf = endNamer(topology);
  const loopbacks = topology.namespaces.flatMap((namespace) => sharedLoopback(namespace) ?? []);
  return [...onePerPair(allEnds(topology)), ...loopbacks].map((end) => toItem(end, nameOf));
}

function endDetails(end: End, nameOf: Namer): Record<string, unknown> {
  const { isOwn, inode, names, owner } = end.namespace;
  const container = owner?.containers[0];
  return {
    device: nameOf(end),
    name: end.name,
    kind: isVeth(end) ? 'veth' : (end.link?.kind ?? end.link?.framing),
    index: end.index,
    state: end.link?.state,
    mac: end.link?.mac && formatEther(end.link.mac),
    mtu: end.link?.mtu,
    addresses: addressesOf(end),
    bridge: bridgeOf(end),
    namespace: { own: isOwn, name: names[0], inode: inode > 0 ? inode : undefined },
    owner: owner && {
      container: container && labelOf(container),
      runtime: container?.runtime,
      id: container?.id,
      hostName: owner.hostName,
      pid: owner.pid,
      command: owner.command,
    },
  };
}

export async function listDevices(): Promise<Device[]> {
  return mapPairs(await survey(), (end, nameOf) => ({
    name: nameOf(end),
    description: describePair(end),
    details: { ends: endsOf(end).map((each) => endDetails(each, nameOf)) },
  }));
}

export async function listChoices(): Promise<Choice[]> {
  return mapPairs(await surveyForCall(), (end, nameOf) => ({
    value: nameOf(end),
    label: describePair(containerEnd(end) ?? end),
  }));
}

/** One for each network that containers have, by the most telling word that means no other. */
export async function listContainers(): Promise<Choice[]> {
  const containers = (await surveyForCall()).namespaces.flatMap(({ owner }) => owner?.containers[0] ?? []);
  const wordsOf = (container: Container): (string | undefined)[] => [labelOf(container), qualifiedPod(container)];
  const isUnique = (word?: string): boolean =>
    word !== undefined && containers.filter((each) => wordsOf(each).includes(word)).length === 1;
  return containers
    .map((each) => ({ value: wordsOf(each).find(isUnique) ?? shortId(each.id), label: titleOf(each) }))
    .sort((a, b) => a.label.localeCompare(b.label));
}

export async function listRows(): Promise<Row[]> {
  return mapPairs(await surveyForCall(), (end, nameOf): Row | undefined => {
    // An engine is about to move one end into a container, or to delete the pair.
    if (end.peer && endsOf(end).every(({ name, namespace }) => namespace.isOwn && ENGINE_NAME.test(name)))
      return undefined;
    const inside = containerEnd(end);
    const container = inside?.namespace.owner?.containers[0];
    if (container) return { key: nameOf(end), label: `${titleOf(container)}, ${inside.name}` };
    const ends = endsOf(end).map((each) => (each.namespace.isOwn ? each.name : placeOf(each)));
    return { key: nameOf(end), label: `${isVeth(end) ? 'Veth' : 'Link'} ${ends.join(' <-> ')}` };
  }).filter((row) => row !== undefined);
}

/** An ordinary user's row stands for the host's end of a container's pair, which has another name after a restart. */
export async function byContainer(given: GivenOptions): Promise<GivenOptions> {
  const names = mapPairs(await survey(), (end, nameOf) => [end, containerEnd(end) ?? end].map(nameOf));
  const lasting = names.find(([name]) => given.get('device')?.includes(name))?.[1];
  return lasting === undefined ? given : new Map(given).set('device', [lasting]);
}
