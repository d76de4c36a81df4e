// FUSE mounts and their daemons, from /proc alone: any look at a mount itself would wait for a daemon that may be stuck.
import { realpathSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import {
  commandLine,
  descriptorPath,
  descriptorsOf,
  mountText,
  type ProcessStat,
  processIds,
  processStat,
  processTree,
  procNumber,
  readProcFile,
} from '../../../linux/processes.ts';
import { attempt, FaultError, UsageError } from '../../../support/errors.ts';
import { printable } from '../../../support/printable.ts';
import type { Device } from '../../kit/source.ts';

const MINOR_BITS = 20;

export interface Mount {
  readonly id: number;
  readonly path: string;
  /** Such as `fuse.sshfs`. */
  readonly type: string;
  readonly source: string;
  /** For FUSE, the number of its connection. */
  readonly device: number;
}

const isFuse = ({ type }: Mount): boolean => /^fuse(blk)?(\.|$)/.test(type);
export const isWithin = (path: string, folder: string): boolean =>
  `${path}/`.startsWith(folder === '/' ? folder : `${folder}/`);

/** Those that a process sees. A later one covers an earlier one. */
function mountsOf(pid: number): Mount[] {
  const lines = readProcFile(pid, 'mountinfo').matchAll(/^(\d+) \d+ (\d+):(\d+) \S+ (\S+) .*? - (\S+) (\S*)/gm);
  return [...lines].map(([, id, major, minor, path, type, source]) => ({
    id: Number(id),
    path: mountText(path),
    type: mountText(type),
    source: mountText(source),
    device: Number(major) * 2 ** MINOR_BITS + Number(minor),
  }));
}

const fuseMounts = (pid = process.pid): Mount[] => mountsOf(pid).filter(isFuse);

/** Before Linux 6.16 a descriptor does not say which mount it serves. */
export const connectionOf = (pid: number, fd: number): number | undefined =>
  procNumber(pid, `fdinfo/${fd}`, 'fuse_connection');

const channelsOf = (pid: number): number[] =>
  descriptorsOf(pid).filter((fd) => descriptorPath(pid, fd).endsWith('/fuse'));

export const holdsChannel = (pid: number): boolean => channelsOf(pid).length > 0;

/** Without links, as far as that can be told without looking at its last part. */
export function located(path: string): string {
  return attempt(() => join(realpathSync(dirname(resolve(path))), basename(resolve(path)))) ?? resolve(path);
}

/** With its last part followed too, if that exists. */
function resolved(path: string): string {
  return attempt(() => realpathSync(path)) ?? located(path);
}

/** The FUSE mount that holds a located path, if one does. */
export function mountAround(path: string): Mount | undefined {
  const around = mountsOf(process.pid).filter((mount) => isWithin(path, mount.path));
  const innermost = around.toSorted((a, b) => a.path.length - b.path.length).at(-1);
  return innermost && isFuse(innermost) ? innermost : undefined;
}

/** The mount that an open file lies on, which a later mount over its path does not change. */
export function mountBehind(pid: number, fd: number): Mount | undefined {
  const id = procNumber(pid, `fdinfo/${fd}`, 'mnt_id');
  return mountsOf(pid).find((mount) => mount.id === id);
}

/** The mounts that one of a process's arguments names, as a daemon's usually does. */
function namedBy(pid: number, mounts: readonly Mount[]): Mount[] {
  const words = readProcFile(pid, 'cmdline')
    .split('\0')
    .slice(1)
    .map((word) => word.replace(/^(\.\.?\/)+|\/+$/g, ''));
  const exact = mounts.filter(({ path }) => words.includes(path));
  return exact.length > 0
    ? exact
    : mounts.filter(({ path }) => words.some((word) => word !== '' && path.endsWith(`/${word}`)));
}

/** The mounts that a process serves. */
export function servedBy(pid: number, connections = channelsOf(pid).map((fd) => connectionOf(pid, fd))): Mount[] {
  if (connections.length === 0) return [];
  const mounts = fuseMounts(pid);
  if (connections.some((each) => each !== undefined))
    return mounts.filter(({ device }) => connections.includes(device));
  return mounts.length === 1 ? mounts : namedBy(pid, mounts);
}

/** The same for processes and all their descendants. */
export const servedByTrees = (pids: readonly number[]): Mount[] =>
  pids.flatMap(processTree).flatMap((pid) => servedBy(pid));

/** One pass over all processes. A daemon in another mount namespace may not see its own mount, so numbers count first. */
function daemonFinder(): (mount: Mount) => ProcessStat[] {
  const holders = processIds()
    .map((pid) => ({ pid, connections: channelsOf(pid).map((fd) => connectionOf(pid, fd)) }))
    .filter(({ connections }) => connections.length > 0);
  return ({ device }) =>
    holders
      .filter(
        ({ pid, connections }) =>
          connections.includes(device) || servedBy(pid, connections).some((mount) => mount.device === device),
      )
      .flatMap(({ pid }) => processStat(pid) ?? []);
}

export function findMount(folder: string): Mount {
  const mount = mountAround(located(folder)) ?? mountAround(resolved(folder));
  if (mount) return mount;
  const known = fuseMounts().map(({ path }) => printable(path));
  throw new UsageError(
    `${printable(folder)} is not on a FUSE mount; ${known.length > 0 ? `there are ${known.join(', ')}` : 'there is none'}`,
  );
}

export function findDaemons(mount: Mount): number[] {
  const daemons = daemonFinder()(mount);
  if (daemons.length > 0) return daemons.map(({ pid }) => pid);
  const remedy =
    process.geteuid?.() === 0
      ? 'it may have died, or else name it with --pid'
      : "run devcap as root if it is another user's, or name it with --pid";
  throw new FaultError(`cannot find the daemon of ${printable(mount.path)}; ${remedy}`);
}

export function listMounts(): Device[] {
  const mounts = fuseMounts();
  const daemonsOf = mounts.length > 0 ? daemonFinder() : () => [];
  return mounts.map((mount) => {
    const daemon: ProcessStat | undefined = daemonsOf(mount)[0];
    const description = `${mount.type} of ${mount.source}${daemon ? `, served by ${daemon.name} (pid ${daemon.pid})` : ''}`;
    return {
      name: mount.path,
      description,
      details: { type: mount.type, source: mount.source, pid: daemon?.pid, command: daemon && commandLine(daemon) },
    };
  });
}
