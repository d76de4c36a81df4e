// What the engines' own processes give away. Each knows where its files are, however they were moved, and also when
// it runs inside a container. Anyone may read their arguments, which name the container that each looks after.
import { environmentOf, type ProcessStat, readProcFile } from '../../../linux/processes.ts';
import { linkTarget, statOf } from '../../../linux/system-files.ts';
import type { Container } from './container.ts';
import {
  CONTAINERD_TASKS,
  containerdContainers,
  dockerContainers,
  dockerDataRoot,
  type Store,
  storageContainers,
  userFolders,
} from './state-files.ts';

/** The helpers that a supervisor runs beside its containers. */
const OCI_RUNTIMES = /^(runc|crun|runsc|youki)$/;
const SHIM_RUNTIMES: Readonly<Record<string, string>> = { moby: 'docker', 'k8s.io': 'kubernetes' };

interface Daemon {
  readonly pid: number;
  /** Its root folder, as we reach it. */
  readonly root: string;
  /** The value of its flag of this name. */
  flag(name: string): string | undefined;
}

interface Clues {
  /** The folder of its records. */
  readonly folder?: string;
  read(folder: string): Container[];
  /** The container that it looks after. */
  readonly ward?: Omit<Container, 'id'> & { readonly id?: string };
}

function dockerd({ pid, root, flag }: Daemon): Clues {
  const env = environmentOf(pid);
  const user = env.ROOTLESSKIT_STATE_DIR === undefined ? undefined : userFolders(env, undefined);
  const configFile = flag('config-file') ?? `${user?.config ?? '/etc'}/docker/daemon.json`;
  const folder = flag('data-root') ?? dockerDataRoot(root + configFile) ?? `${user?.data ?? '/var/lib'}/docker`;
  return { folder, read: dockerContainers };
}

/** A shim works in its container's bundle, STATE/TASKS/NAMESPACE/ID. */
function shim({ pid, flag }: Daemon): Clues {
  const [folder] = linkTarget(`/proc/${pid}/cwd`).split(`/${CONTAINERD_TASKS}/`);
  const runtime = SHIM_RUNTIMES[flag('namespace') ?? ''] ?? 'containerd';
  return { folder, read: containerdContainers, ward: { runtime, id: flag('id') } };
}

function conmon({ root, flag }: Daemon): Clues {
  const [folder, runRoot] = [flag('b'), flag('p')].map((path) => /^(.+)\/[^/]+-containers\//.exec(path ?? '')?.[1]);
  const ward = { runtime: 'podman', id: flag('c'), name: flag('n') };
  return { folder, read: (graphRoot) => storageContainers(graphRoot, root + runRoot), ward };
}

/** By the process's name, which the kernel cuts to 15 bytes. */
const READERS: ReadonlyMap<string, (daemon: Daemon) => Clues> = new Map([
  ['dockerd', dockerd],
  ['containerd-shim', shim],
  ['conmon', conmon],
]);

function daemonOf(pid: number): Daemon {
  const words = readProcFile(pid, 'cmdline').split('\0');
  const flag = (name: string): string | undefined => {
    const at = words.findIndex((word) => word.startsWith('-') && word.replace(/^--?|=.*/gs, '') === name);
    return at < 0 ? undefined : (/=(.*)/s.exec(words[at])?.[1] ?? words[at + 1]);
  };
  return { pid, root: `/proc/${pid}/root`, flag };
}

/** Its number in our PID namespace, and in each below that. */
function pidsOf(pid: number): number[] {
  return (/^NSpid:\s*(.*)/m.exec(readProcFile(pid, 'status'))?.[1] ?? `${pid}`).split(/\s+/).map(Number);
}

interface Records {
  readonly containers: Container[];
  /** For an engine in a container: our number for each process that its records name by their own. */
  readonly ourPids?: Map<number, number>;
}

/** Reads the daemons' stores and the `usual` ones, each once. `processes` are all that there are, oldest first. */
export function readRecords(
  processes: readonly ProcessStat[],
  usual: readonly Store[],
): { files: Container[]; wards: Container[] } {
  const byFolder = new Map<string, Records>();
  const open = ({ folder, read }: Store, isNested = false): Records | undefined => {
    const stats = statOf(folder);
    if (!stats) return undefined;
    const key = `${stats.dev} ${stats.ino}`;
    if (!byFolder.has(key)) byFolder.set(key, { containers: read(folder), ourPids: isNested ? new Map() : undefined });
    return byFolder.get(key);
  };
  const wards: Container[] = [];
  for (const { pid, name } of processes) {
    const reader = READERS.get(name);
    if (!reader) continue;
    const daemon = daemonOf(pid);
    const { folder, read, ward } = reader(daemon);
    const children = processes.filter((each) => each.parent === pid && !OCI_RUNTIMES.test(each.name));
    const depth = pidsOf(pid).length - 1;
    if (ward?.id) wards.push({ ...ward, id: ward.id, pid: children[0]?.pid, isNested: depth > 0 });
    const records = folder ? open({ folder: daemon.root + folder, read }, depth > 0) : undefined;
    for (const child of children) records?.ourPids?.set(pidsOf(child.pid)[depth], child.pid);
  }
  for (const store of usual) open(store);
  const files = [...byFolder.values()].flatMap(({ containers, ourPids }) =>
    ourPids ? containers.map((each) => ({ ...each, pid: ourPids.get(each.pid ?? 0), isNested: true })) : containers,
  );
  return { files, wards };
}
