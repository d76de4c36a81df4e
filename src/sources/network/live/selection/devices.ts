// From the words after --device, or their absence, to the links that they mean.
import { type DevcapError, FaultError, UsageError } from '../../../../support/errors.ts';
import { printable } from '../../../../support/printable.ts';
import { aliases, allEnds, describeNamespace, endNamer, onePerPair, placeOf } from '../survey/names.ts';
import { type End, isVeth, loopbackOf, type Namespace, type Topology } from '../survey/topology.ts';
import { GET_PRIVILEGE, listed, notFound } from './problems.ts';

export interface Wanted {
  readonly end: End;
  /** Whether the user named this very end, and did not leave the choice to us. */
  readonly isNamed: boolean;
}

const unnamed = (ends: readonly End[]): Wanted[] => onePerPair(ends).map((end) => ({ end, isNamed: false }));

function wildcard(pattern: string): RegExp {
  const parts = pattern.split('*').map((part) => part.replace(/[$()+.?[\\\]^{|}]/g, '\\$&'));
  return new RegExp(`^${parts.join('.*')}$`, 's');
}

/** No device's name holds a slash, so the last one ends the namespace. */
function endsCalled(namespaces: readonly Namespace[], device: string): End[] {
  const slash = device.lastIndexOf('/');
  const typedName = device.slice(slash + 1);
  const [place, name] = [device.slice(0, Math.max(0, slash)), typedName].map(wildcard);
  const inPlace =
    slash < 0 ? namespaces : namespaces.filter((each) => aliases(each).some((alias) => place.test(alias)));
  const ends = allEnds({ namespaces: inPlace }).filter((end) => name.test(end.name));
  const spares = inPlace.flatMap((each) => each.spares).filter((end) => end.name === typedName);
  // A bare name means a veth end if there is one, and else the link of that name in our own namespace.
  return slash < 0 && !device.includes('*') && ends.some(isVeth) ? ends.filter(isVeth) : [...ends, ...spares];
}

function closedScope(topology: Topology, scope: Namespace, device?: string): DevcapError {
  const nameOf = endNamer(topology);
  // Only an end whose name we cannot read may be the device, and a loopback has no other end.
  const candidates = device === 'lo' ? [] : scope.ends.filter(({ name, index }) => name === `if${index}`);
  const peers = candidates.flatMap(({ peer }) => (peer ? [`--device ${nameOf(peer)}`] : []));
  const otherEnd = peers.length > 0 ? `, or take the other end with ${listed(peers)}` : '';
  const cause = `no permission to enter ${printable(describeNamespace(scope))}, which takes CAP_SYS_ADMIN`;
  return new FaultError(`${cause}; ${GET_PRIVILEGE}${otherEnd}`);
}

function missingDevice(topology: Topology, scope: Namespace | undefined, device: string): DevcapError {
  if (scope && !scope.links) return closedScope(topology, scope, device);
  const nameOf = endNamer(topology);
  const known = allEnds(scope ? { namespaces: [scope] } : topology).flatMap((end) => [end.name, nameOf(end)]);
  const where = scope ? ` in ${describeNamespace(scope)}` : '';
  return notFound(`there is no device ${device}${where}`, topology, device, known);
}

export function selectDevice(topology: Topology, scope: Namespace | undefined, device: string): Wanted[] {
  const matches = endsCalled(scope ? [scope] : topology.namespaces, device);
  if (matches.length === 0) throw missingDevice(topology, scope, device);
  const foreign = matches.find(({ link }) => link && !link.framing);
  if (foreign)
    throw new FaultError(`${printable(placeOf(foreign))} carries neither Ethernet nor IP; use tcpdump on it`);
  if (device.includes('*')) return unnamed(matches);
  const end = matches.length === 1 ? matches[0] : matches.find(({ namespace }) => namespace.isOwn);
  if (end) return [{ end, isNamed: true }];
  const candidates = listed(matches.map(endNamer(topology)));
  throw new UsageError(`${printable(device)} is in ${matches.length} namespaces; use --device ${candidates}`);
}

/** With `mayWait`, a namespace without links is one that is still being set up. Otherwise its loopback is meant. */
export function selectAll(topology: Topology, scope: Namespace | undefined, mayWait: boolean): Wanted[] {
  const ends = scope ? scope.ends : allEnds(topology);
  if (ends.length > 0) return unnamed(ends);
  if (scope && !scope.links) throw closedScope(topology, scope);
  const loopback = scope && !scope.isOwn && !mayWait ? loopbackOf(scope) : undefined;
  if (loopback) return unnamed([loopback]);
  throw notFound(
    scope ? `${describeNamespace(scope)} has no veth pair or other link` : 'there is no veth pair',
    topology,
  );
}

/** For options that choose nothing. */
export function selectOnly(topology: Topology): Wanted[] {
  const all = unnamed(allEnds(topology));
  if (all.length === 1) return all;
  const nameOf = endNamer(topology);
  const choice = all.length > 0 ? `--device (${listed(all.map(({ end }) => nameOf(end)))})` : '--device';
  throw new UsageError(`no pair was chosen; give ${choice}, --container, --netns, --pid or --all`);
}

/** A comma separates devices, unless it is part of a name. */
export function splitDevices(topology: Topology, devices: readonly string[]): string[] {
  return devices.flatMap((device) =>
    device.includes(',') && endsCalled(topology.namespaces, device).length === 0 ? device.split(',') : device,
  );
}
