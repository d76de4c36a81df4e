// Whose namespace it is: a container's, else that of a host name, else of its oldest process.
import { foreignHostName } from '../../../linux/namespaces.ts';
import { type Container, shortId } from './state-files.ts';
import { readText } from './system-files.ts';

/** A pod has a few containers, which are among its first processes. */
const PROCESSES_ASKED = 32;
/** Where a process's start time is in /proc/PID/stat, counted from the field after its name. */
const START_TIME_FIELD = 19;

/** How runtimes name their cgroups, with systemd's driver and without. */
const CGROUP_PATTERNS: readonly (readonly [runtime: string, id: RegExp])[] = [
  ['kubernetes', /kubepods.*[/-]([\da-f]{64})\b/],
  ['docker', /\/docker[/-]([\da-f]{64})\b/],
  ['podman', /\/libpod-([\da-f]{64})\b/],
  ['containerd', /[/-](?:containerd|nerdctl)[-:]([\da-f]{64})\b/],
  ['lxc', /\/lxc\.payload\.([^/\n]+)/],
];

export interface Owner {
  /** Several share a pod's namespace. */
  readonly containers: readonly Container[];
  readonly hostName?: string;
  readonly pid: number;
  readonly command: string;
}

/** The container that a process's cgroups name, whether or not it is on record. */
export function containerInCgroups(cgroups: string, known: readonly Container[]): Container | undefined {
  for (const [runtime, pattern] of CGROUP_PATTERNS) {
    const id = pattern.exec(cgroups)?.[1];
    if (id !== undefined) return known.find((each) => each.id === id) ?? { runtime, id, names: [shortId(id)] };
  }
  // Plain containerd names the cgroup NAMESPACE/ID.
  return known.find(({ id }) => cgroups.includes(`/${id}\n`));
}

function oldestFirst(pids: readonly number[]): readonly number[] {
  if (pids.length === 1) return pids;
  const startOf = (pid: number): number => {
    const stat = readText(`/proc/${pid}/stat`);
    return Number(stat.slice(stat.lastIndexOf(')') + 2).split(' ')[START_TIME_FIELD] ?? Number.MAX_VALUE);
  };
  const starts = pids.map((pid) => [startOf(pid), pid]);
  return starts.sort((a, b) => a[0] - b[0] || a[1] - b[1]).map(([, pid]) => pid);
}

export function findOwner(pids: readonly number[], known: readonly Container[]): Owner | undefined {
  if (pids.length === 0) return undefined;
  const ordered = oldestFirst(pids).slice(0, PROCESSES_ASKED);
  // Inside a container, what we start shares our cgroups, which then say nothing about it.
  const ownCgroups = readText('/proc/self/cgroup');
  const containers = new Map<string, Container>();
  for (const pid of ordered) {
    const cgroups = readText(`/proc/${pid}/cgroup`);
    const byCgroup = cgroups === ownCgroups ? undefined : containerInCgroups(cgroups, known);
    const container = byCgroup ?? known.find((each) => each.pid === pid);
    if (container && !containers.has(container.id)) containers.set(container.id, container);
  }
  const [pid] = ordered;
  const command = readText(`/proc/${pid}/comm`).slice(0, -1);
  return { containers: [...containers.values()], hostName: foreignHostName(pid), pid, command };
}
