// Which containers there are, and the main process of each. A container lives where that process does.
import { uptime } from 'node:os';
import { now, timeOfDay } from '../../../lifetime/clock.ts';
import { foreignHostName } from '../../../linux/namespaces.ts';
import { type ProcessStat, processStat, readProcFile } from '../../../linux/processes.ts';
import { containerInCgroups } from './cgroups.ts';
import { type Container, isNameless, mergeRecords } from './container.ts';
import { readRecords } from './daemons.ts';
import { type StatePlaces, usualStores } from './state-files.ts';

/** A process as young as this may be setting a container up, so what was read about it is not kept. */
const SETTLING_SECONDS = 3;
/** With no new process in any container, a renamed one is noticed after this long. */
const RECORDS_LIFE_MS = 10_000;
/** A process that started this much later than its number was recorded has only inherited the number. */
const RECORD_SLACK_MS = 2000;

/** Whose namespace it is: its containers', else that of a host name, else of its oldest process. */
export interface Owner {
  /** Several share a pod's namespace. The oldest comes first. */
  readonly containers: readonly Container[];
  readonly hostName?: string;
  readonly pid: number;
  readonly command: string;
}

interface Process extends ProcessStat {
  readonly isSettled: boolean;
  /** The namespace that it was found in, or 0. */
  readonly place: number;
  hostName?: { readonly value: string | undefined };
  cgroups?: string;
}

/** The processes of each network namespace, by its inode. Those of an unknown namespace are under 0. */
export type PidsByNamespace = ReadonlyMap<number, readonly number[]>;

const byAge = (a: ProcessStat, b: ProcessStat): number => a.start - b.start || a.pid - b.pid;

export class ContainerDirectory {
  /** Those that run have a `pid`. */
  containers: readonly Container[] = [];
  private byPid = new Map<number | undefined, Container>();
  private processes = new Map<number, Process>();
  private readonly answers = new Map<string, Container[]>();
  /** The running containers that their engine was asked about. */
  private asked = new Set<string>();
  private records: { files: Container[]; wards: Container[] } = { files: [], wards: [] };
  private readAt = Number.NEGATIVE_INFINITY;
  private roots: Process[] = [];

  constructor(
    private readonly ownInode: number | undefined,
    private readonly places: StatePlaces,
  ) {}

  /** Files are far faster than the engines, so an engine is asked only about a container that they leave nameless. */
  async update(residents: PidsByNamespace): Promise<void> {
    const processes = this.readProcesses(residents);
    const before = this.roots;
    this.roots = processes.filter(({ parent, place }) => this.processes.get(parent)?.place !== place);
    const [foreign, foreignBefore] = [this.roots, before].map((all) => all.filter((each) => this.isForeign(each)));
    const isSame = foreign.length === foreignBefore.length && foreign.every((each, at) => each === foreignBefore[at]);
    if (isSame && now() < this.readAt + RECORDS_LIFE_MS) return;
    const { files, wards } = readRecords(processes, usualStores(this.places));
    this.records = { files: files.map((each) => this.checked(each)), wards };
    this.readAt = now();
    this.combine();
    const nameless = this.containers.filter((each) => each.pid !== undefined && isNameless(each));
    const runtimes = new Set(nameless.filter(({ id }) => !this.asked.has(id)).map(({ runtime }) => runtime));
    this.asked = new Set(nameless.map(({ id }) => id));
    if (runtimes.size > 0) await this.ask((runtime) => runtimes.has(runtime));
  }

  /** For a name that was not found. Each engine is asked once. */
  askRemainingEngines(): Promise<void> {
    // Podman's first run makes folders and leaves a process behind, so it is asked only where it is in use.
    const usesPodman = this.containers.some(({ runtime }) => runtime === 'podman');
    return this.ask((runtime) => !this.answers.has(runtime) && (runtime !== 'podman' || usesPodman));
  }

  ownerOf(pids: readonly number[]): Owner | undefined {
    const processes = pids.flatMap((pid) => this.processes.get(pid) ?? []).sort(byAge);
    if (processes.length === 0) return undefined;
    const [oldest] = processes;
    oldest.hostName ??= { value: foreignHostName(oldest.pid) };
    const containers = processes.flatMap(({ pid }) => this.byPid.get(pid) ?? []);
    return { containers, hostName: oldest.hostName.value, pid: oldest.pid, command: oldest.name };
  }

  private isForeign({ place }: Process): boolean {
    return place !== this.ownInode && place !== 0;
  }

  private async ask(isWanted: (runtime: string) => boolean): Promise<void> {
    const { askEngine, RUNTIMES_WITH_ENGINE } = await import('./engines.ts');
    const runtimes = RUNTIMES_WITH_ENGINE.filter(isWanted);
    await Promise.all(runtimes.map(async (runtime) => this.answers.set(runtime, await askEngine(runtime))));
    if (runtimes.length > 0) this.combine();
  }

  private readProcesses(residents: PidsByNamespace): Process[] {
    const settledBefore = uptime() - SETTLING_SECONDS;
    const processes = [...residents].flatMap(([place, pids]) =>
      pids.flatMap((pid): Process | [] => {
        const known = this.processes.get(pid);
        if (known?.isSettled && known.place === place) return known;
        const stat = processStat(pid);
        return stat && stat.state !== 'Z' ? { ...stat, place, isSettled: stat.start < settledBefore } : [];
      }),
    );
    this.processes = new Map(processes.map((each) => [each.pid, each]));
    return processes.sort(byAge);
  }

  /** A record outlasts its container, whose number may then go to any other process. */
  private checked(record: Container): Container {
    const main = this.processes.get(record.pid ?? 0);
    const age = timeOfDay() - (record.recordedAt ?? timeOfDay());
    return main && 1000 * (uptime() - main.start) >= age - RECORD_SLACK_MS ? record : { ...record, pid: undefined };
  }

  private combine(): void {
    const { files, wards } = this.records;
    const known = mergeRecords([...files, ...[...this.answers.values()].flat(), ...wards]);
    const mainPids = new Set([...known.values()].map(({ pid }) => pid));
    // Inside a container, what we start shares our cgroups, which then say nothing about it.
    const ownId = containerInCgroups(readProcFile(process.pid, 'cgroup'), known)?.id;
    for (const root of this.roots) {
      if (mainPids.has(root.pid)) continue;
      root.cgroups ??= readProcFile(root.pid, 'cgroup');
      const container = containerInCgroups(root.cgroups, known);
      if (!container || container.id === ownId || container.pid !== undefined) continue;
      known.set(container.id, { ...container, pid: root.pid });
    }
    this.containers = [...known.values()];
    this.byPid = new Map(this.containers.map((each) => [each.pid, each]));
  }
}
