// From the options that choose pairs to the ends that they mean.
import { existsSync } from 'node:fs';
import { DevcapError, FaultError, UsageError } from '../../../../support/errors.ts';
import { alternatives, printable } from '../../../../support/printable.ts';
import { closest } from '../../../../support/suggest.ts';
import type { VethOptions } from '../options.ts';
import { aliases, allEnds, describeNamespace, endNamer, onePerPair } from '../survey/names.ts';
import { inodeAt } from '../survey/namespace-files.ts';
import { type End, type Namespace, survey, type Topology } from '../survey/topology.ts';

export type Selection = Pick<VethOptions, 'device' | 'netns' | 'pid' | 'container' | 'all'>;

const SCOPES = ['netns', 'pid', 'container'] as const;
const MOST_CANDIDATES = 12;
const SHORTEST_ID_PREFIX = 4;
const SEE_LIST = 'devcap list shows the pairs';
export const GET_PRIVILEGE = 'add --elevate sudo (or pkexec, or doas)';

/** What was asked for is not there, or not yet. */
export class NotFoundError extends FaultError {}

export interface Wanted {
  readonly end: End;
  /** Whether the user named this very end, and did not leave the choice to us. */
  readonly isNamed: boolean;
}

export interface Selected {
  readonly topology: Topology;
  readonly wanted: readonly Wanted[];
  readonly problems: readonly DevcapError[];
}

function listed(names: readonly string[]): string {
  const rest = names.length - MOST_CANDIDATES;
  return printable(alternatives(rest > 1 ? [...names.slice(0, MOST_CANDIDATES), `one of ${rest} more`] : names));
}

function notFound(what: string, topology: Topology, typed = '', known: readonly string[] = []): NotFoundError {
  const likely = typed === '' ? undefined : closest(typed, known);
  const unseen = topology.isPartial ? `; to reach other users' namespaces, ${GET_PRIVILEGE}` : '';
  return new NotFoundError(printable(`${what}; ${likely ? `did you mean ${likely}?` : SEE_LIST + unseen}`));
}

function namedNamespace(topology: Topology, netns: string): Namespace {
  const { namespaces } = topology;
  const inode = netns.includes('/') ? inodeAt(netns) : undefined;
  const found = namespaces.find((namespace) => namespace.inode === inode || namespace.names.includes(netns));
  const known = namespaces.flatMap((namespace) => namespace.names);
  if (!found) throw notFound(`there is no network namespace ${netns}`, topology, netns, known);
  return found;
}

function processNamespace(topology: Topology, pid: number): Namespace {
  const found = topology.namespaces.find((namespace) => namespace.pids.includes(pid));
  if (found) return found;
  if (topology.isPartial && existsSync(`/proc/${pid}`)) {
    throw new NotFoundError(`process ${pid} is another user's, and has no pair that ends here; ${GET_PRIVILEGE}`);
  }
  throw new NotFoundError(`there is no process ${pid}; ${SEE_LIST}`);
}

function containerNamespace(topology: Topology, name: string): Namespace {
  const containersOf = ({ owner }: Namespace) => owner?.containers ?? [];
  const testsInOrder: ((namespace: Namespace) => boolean)[] = [
    (each) => containersOf(each).some(({ names }) => names[0] === name),
    (each) => containersOf(each).some(({ names, id }) => names.includes(name) || id === name),
    (each) => each.owner?.hostName === name,
    (each) => name.length >= SHORTEST_ID_PREFIX && containersOf(each).some(({ id }) => id.startsWith(name)),
    (each) => each.owner?.command === name,
  ];
  for (const test of testsInOrder) {
    const matches = topology.namespaces.filter(test);
    if (matches.length === 1) return matches[0];
    if (matches.length === 0) continue;
    const candidates = matches.map((each) => `--pid ${each.owner?.pid} for ${describeNamespace(each)}`);
    throw new UsageError(`${matches.length} containers go by ${printable(name)}; use ${listed(candidates)}`);
  }
  const known = topology.namespaces.flatMap(containersOf).flatMap(({ names }) => names);
  throw notFound(`no running container ${name} has a veth pair`, topology, name, known);
}

function findScope(topology: Topology, { netns, pid, container }: Selection): Namespace | undefined {
  if (netns !== undefined) return namedNamespace(topology, netns);
  if (pid !== undefined) return processNamespace(topology, pid);
  return container === undefined ? undefined : containerNamespace(topology, container);
}

function wildcard(pattern: string): RegExp {
  const parts = pattern.split('*').map((part) => part.replace(/[$()+.?[\\\]^{|}]/g, '\\$&'));
  return new RegExp(`^${parts.join('.*')}$`, 's');
}

/** No device's name holds a slash, so the last one ends the namespace. */
function endsCalled(namespaces: readonly Namespace[], device: string): End[] {
  const slash = device.lastIndexOf('/');
  const [place, name] = [device.slice(0, Math.max(0, slash)), device.slice(slash + 1)].map(wildcard);
  const inPlace =
    slash < 0 ? namespaces : namespaces.filter((each) => aliases(each).some((alias) => place.test(alias)));
  return allEnds({ namespaces: inPlace }).filter((end) => name.test(end.name));
}

function missingDevice(topology: Topology, scope: Namespace | undefined, device: string): DevcapError {
  const namespaces = scope ? [scope] : topology.namespaces;
  const where = scope ? ` in ${describeNamespace(scope)}` : '';
  const nameOf = endNamer(topology);
  const other = (scope ?? namespaces[0]).links?.find((link) => link.name === device);
  if (other) return new NotFoundError(printable(`${device}${where} is not a veth device; ${SEE_LIST}`));
  if (scope && !scope.links) return closedScope(scope, nameOf);
  const known = allEnds({ namespaces }).flatMap((end) => [end.name, nameOf(end)]);
  return notFound(`there is no veth device ${device}${where}`, topology, device, known);
}

function closedScope(scope: Namespace, nameOf: (end: End) => string): DevcapError {
  const peers = scope.ends.flatMap(({ peer }) => (peer ? [`--device ${nameOf(peer)}`] : []));
  const otherEnd = peers.length > 0 ? `, or take the other end with ${listed(peers)}` : '';
  const cause = `no permission to enter ${printable(describeNamespace(scope))}, which takes CAP_SYS_ADMIN`;
  return new FaultError(`${cause}; ${GET_PRIVILEGE}${otherEnd}`);
}

function selectDevice(topology: Topology, scope: Namespace | undefined, device: string): Wanted[] {
  const matches = endsCalled(scope ? [scope] : topology.namespaces, device);
  if (matches.length === 0) throw missingDevice(topology, scope, device);
  if (device.includes('*')) return onePerPair(matches).map((end) => ({ end, isNamed: false }));
  const end = matches.length === 1 ? matches[0] : matches.find(({ namespace }) => namespace.isOwn);
  if (end) return [{ end, isNamed: true }];
  const candidates = listed(matches.map(endNamer(topology)));
  throw new UsageError(`${printable(device)} is in ${matches.length} namespaces; use --device ${candidates}`);
}

function selectAll(topology: Topology, scope: Namespace | undefined): Wanted[] {
  const ends = onePerPair(scope ? scope.ends : allEnds(topology));
  if (ends.length > 0) return ends.map((end) => ({ end, isNamed: false }));
  if (scope && !scope.links) throw closedScope(scope, endNamer(topology));
  throw notFound(`there is no veth pair${scope ? ` in ${describeNamespace(scope)}` : ''}`, topology);
}

/** A comma separates devices, unless it is part of a name. */
function splitDevices(topology: Topology, devices: readonly string[]): string[] {
  return devices.flatMap((device) =>
    device.includes(',') && endsCalled(topology.namespaces, device).length === 0 ? device.split(',') : device,
  );
}

/** Refuses options that choose nothing, or that contradict each other. */
export function checkSelection(selection: Selection): void {
  const scopes = SCOPES.filter((name) => selection[name] !== undefined).map((name) => `--${name}`);
  if (scopes.length > 1) throw new UsageError(`${scopes.join(' and ')} each choose a namespace; give only one`);
  if (selection.all && selection.device.length > 0) throw new UsageError('--all takes every pair; leave out --device');
  if (selection.all || scopes.length > 0 || selection.device.length > 0) return;
  const topology = survey();
  const pairs = onePerPair(allEnds(topology)).map(endNamer(topology));
  const choice = pairs.length > 0 ? `--device (${listed(pairs)})` : '--device';
  throw new UsageError(`no pair was chosen; give ${choice}, --container, --netns, --pid or --all`);
}

/** Surveys the machine. A device that is missing or ambiguous is a problem, and does not hide the others. */
export function select(selection: Selection): Selected {
  const topology = survey(selection.netns?.includes('/') ? selection.netns : undefined);
  const problems: DevcapError[] = [];
  const attempt = (choose: () => Wanted[]): Wanted[] => {
    try {
      return choose();
    } catch (error) {
      if (!(error instanceof DevcapError)) throw error;
      problems.push(error);
      return [];
    }
  };
  const wanted = attempt(() => {
    const scope = findScope(topology, selection);
    if (selection.device.length === 0) return selectAll(topology, scope);
    const devices = splitDevices(topology, selection.device);
    return devices.flatMap((device) => attempt(() => selectDevice(topology, scope, device)));
  });
  return { topology, wanted, problems };
}
