// From the options that choose links to the ends that they mean.
import { existsSync } from 'node:fs';
import { DevcapError } from '../../../../support/errors.ts';
import type { VethOptions } from '../options.ts';
import { describeNamespace, placeOf } from '../survey/names.ts';
import { inodeAt } from '../survey/namespace-files.ts';
import type { Surveyor } from '../survey/surveyor.ts';
import { type Namespace, sharedLoopback, sharersOf, type Topology } from '../survey/topology.ts';
import { ContainerSearch } from './container.ts';
import { selectAll, selectDevice, selectOnly, splitDevices, type Wanted } from './devices.ts';
import { GET_PRIVILEGE, NotFoundError, notFound, SEE_LIST } from './problems.ts';

export type Selection = Pick<VethOptions, 'device' | 'netns' | 'pid' | 'container' | 'all' | 'follow'>;

export interface Selected {
  readonly topology: Topology;
  readonly wanted: readonly Wanted[];
  readonly problems: readonly DevcapError[];
  /** What the user may not expect of the choice. */
  readonly warnings: readonly string[];
  readonly notes: readonly string[];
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

function loopbackNotes(scopes: readonly Namespace[], wanted: readonly Wanted[]): string[] {
  const isMissed = (scope: Namespace): boolean =>
    sharersOf(scope).length > 1 && !wanted.some(({ end }) => end === sharedLoopback(scope));
  return scopes.filter(isMissed).map((scope) => {
    const sharing = `${sharersOf(scope).length} containers share the network of ${describeNamespace(scope)}`;
    return `${sharing}; what they say to each other is on lo, which --device lo captures`;
  });
}

export class Selector {
  private readonly searches: ContainerSearch[];
  private hasAskedEngines = false;
  private takesBareIp: boolean | undefined;

  constructor(
    private readonly selection: Selection,
    private readonly surveyor: Surveyor,
    private readonly oneLinkType = false,
  ) {
    const words = selection.container.flatMap((list) => list.split(','));
    this.searches = words.map((word) => new ContainerSearch(word.trim(), selection.follow));
  }

  async survey(): Promise<Topology> {
    const { searches, surveyor } = this;
    const paths = this.selection.netns.filter((netns) => netns.includes('/'));
    const topology = await surveyor.survey({ paths, needsContainers: searches.length > 0 });
    if (this.hasAskedEngines || searches.every((search) => search.isOnRecord(topology))) return topology;
    this.hasAskedEngines = true;
    await surveyor.directory.askRemainingEngines();
    return this.survey();
  }

  /** A choice that is missing or ambiguous is a problem, and does not hide the others. */
  select(topology: Topology): Selected {
    const { device, netns, pid, all, follow } = this.selection;
    const problems: DevcapError[] = [];
    const warnings: string[] = [];
    const each = <Given, Item>(given: readonly Given[], choose: (one: Given) => readonly Item[] | Item): Item[] =>
      given.flatMap((one) => {
        try {
          return choose(one);
        } catch (error) {
          if (!(error instanceof DevcapError)) throw error;
          problems.push(error);
          return [];
        }
      });
    const containers = each(this.searches, (search) => {
      const { namespaces, caveat } = search.find(topology);
      if (caveat) warnings.push(caveat);
      return namespaces;
    });
    const named = each(netns, (name) => namedNamespace(topology, name));
    const scopes = [...new Set([...containers, ...named, ...each(pid, (one) => processNamespace(topology, one))])];
    const isScoped = this.searches.length + netns.length + pid.length > 0;
    const devices = splitDevices(topology, device);
    const chosen = each(isScoped ? scopes : [undefined], (scope) => {
      if (devices.length > 0) return each(devices, (name) => selectDevice(topology, scope, name));
      return isScoped || all || follow ? selectAll(topology, scope, follow) : selectOnly(topology);
    });
    const wanted = this.oneLinkType ? this.ofOneLinkType(chosen, warnings) : chosen;
    return { topology, wanted, problems, warnings, notes: loopbackNotes(scopes, wanted) };
  }

  /** The type is Ethernet, unless the capture starts with none but links of bare IP. */
  private ofOneLinkType(chosen: readonly Wanted[], warnings: string[]): Wanted[] {
    const isBareIp = ({ end }: Wanted): boolean => end.link?.framing === 'ip';
    this.takesBareIp ??= chosen.length > 0 && chosen.every(isBareIp);
    for (const { end } of chosen.filter((each) => isBareIp(each) !== this.takesBareIp)) {
      warnings.push(`${placeOf(end)} is left out, since a pcap file holds one link type; write pcapng`);
    }
    return chosen.filter((each) => isBareIp(each) === this.takesBareIp);
  }
}
