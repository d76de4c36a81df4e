// The pairs as `devcap list`, Wireshark's selector and its rows show them.
import { formatEther } from '../../../protocols/kit/addresses.ts';
import type { Choice } from '../../kit/options/schema.ts';
import type { Device, Row } from '../../kit/source.ts';
import { labelOf } from '../containers/container.ts';
import { addressesOf, allEnds, bridgeOf, describePair, endNamer, onePerPair, placeOf } from './survey/names.ts';
import { Surveyor } from './survey/surveyor.ts';
import { type End, isVeth, sharedLoopback } from './survey/topology.ts';

type Namer = (end: End) => string;

async function mapPairs<Item>(toItem: (end: End, nameOf: Namer) => Item): Promise<Item[]> {
  const topology = await new Surveyor().survey();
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

export function listDevices(): Promise<Device[]> {
  return mapPairs((end, nameOf) => ({
    name: nameOf(end),
    description: describePair(end),
    details: { ends: (end.peer ? [end, end.peer] : [end]).map((each) => endDetails(each, nameOf)) },
  }));
}

export function listChoices(): Promise<Choice[]> {
  return mapPairs((end, nameOf) => ({ value: nameOf(end), label: describePair(end) }));
}

export function listRows(): Promise<Row[]> {
  return mapPairs((end, nameOf) => {
    const ends = (end.peer ? [end, end.peer] : [end]).map((each) => (each.namespace.isOwn ? each.name : placeOf(each)));
    return { key: nameOf(end), label: `${isVeth(end) ? 'Veth' : 'Link'} ${ends.join(' <-> ')}` };
  });
}
