// Finds network namespaces by what holds them: a name, a mount or a process.
import { openSync, readlinkSync, statSync } from 'node:fs';
import { mountText, processIds } from '../../../../linux/processes.ts';
import { listFolder, readText, statOf, withDescriptor } from '../../../../linux/system-files.ts';
import { lazy } from '../../../../support/lazy.ts';

const NAMED_FOLDER = '/run/netns';
export const OWN_PATH = '/proc/self/ns/net';
const VIRTUAL_DEVICES = '/sys/devices/virtual/net';
const LINKS_OF_EMPTY_FOLDER = 2;
const NSFS_MOUNT = /^\S+ \S+ \S+ net:\[\d+\] (\S+)/gm;

export interface NamespaceFile {
  readonly inode: number;
  /** The files that lead to it, with the longest-lived first. */
  readonly paths: string[];
  /** Its names in ip-netns(8). */
  readonly names: string[];
  readonly pids: number[];
}

export interface NamespaceFiles {
  /** Ours comes first. */
  readonly namespaces: NamespaceFile[];
  /** Other users' processes, whose namespace we may not open. */
  readonly hiddenPids: number[];
}

const processPath = (pid: number): string => `/proc/${pid}/ns/net`;

const nsfsDevice = lazy(() => statSync(OWN_PATH).dev);

/** The identity of the namespace at a path, if there is one. */
export function inodeAt(path: string): number | undefined {
  const nsfs = nsfsDevice();
  const stats = statOf(path);
  return stats?.dev === nsfs ? stats.ino : undefined;
}

function mountedPaths(): string[] {
  return [...readText('/proc/self/mountinfo').matchAll(NSFS_MOUNT)].map(([, path]) => mountText(path));
}

/**
 * Whether the kernel has no other network namespace. Each has a loopback, and though a folder of sysfs lists the devices
 * of only one namespace, its count of hard links takes in those of all.
 */
export function isOnlyNamespace(): boolean {
  return statOf(VIRTUAL_DEVICES)?.nlink === listFolder(VIRTUAL_DEVICES).length + LINKS_OF_EMPTY_FOLDER;
}

/** `extraPaths` are those that the user named, and `pids` the processes to look at. */
export function findNamespaces(extraPaths: readonly string[] = [], pids = processIds()): NamespaceFiles {
  const found = new Map<number, NamespaceFile>();
  const add = (path: string, inode = inodeAt(path)): NamespaceFile | undefined => {
    if (inode === undefined) return undefined;
    const namespace = found.get(inode) ?? { inode, paths: [], names: [], pids: [] };
    found.set(inode, namespace);
    namespace.paths.push(path);
    return namespace;
  };
  add(OWN_PATH);
  for (const name of listFolder(NAMED_FOLDER)) add(`${NAMED_FOLDER}/${name}`)?.names.push(name);
  for (const path of mountedPaths()) if (!path.startsWith(`${NAMED_FOLDER}/`)) add(path);
  for (const path of extraPaths) add(path);
  const hiddenPids: number[] = [];
  for (const pid of pids) {
    try {
      add(processPath(pid), Number(readlinkSync(processPath(pid)).slice('net:['.length, -1)))?.pids.push(pid);
    } catch {
      hiddenPids.push(pid);
    }
  }
  return { namespaces: [...found.values()], hiddenPids };
}

/** A path that still leads to the namespace. */
export function livePath({ inode, paths }: Pick<NamespaceFile, 'inode' | 'paths'>): string | undefined {
  return paths.find((path) => inodeAt(path) === inode);
}

/** Opens a namespace for the time of a call. It throws ENOENT if nothing leads there any more. */
export function withNamespace<Result>(namespace: NamespaceFile, use: (fd: number) => Result): Result {
  return withDescriptor(openSync(livePath(namespace) ?? '', 'r'), use);
}
