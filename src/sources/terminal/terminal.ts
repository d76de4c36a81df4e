import { readFileSync, type Stats, statSync } from 'node:fs';
import { CONTROLLING_TERMINAL, deviceNumber, major, minor, PTS_MAJOR } from '../../linux/device-number.ts';
import { descriptorPath, descriptorsOf, type ProcessStat, processStat, procNumber } from '../../linux/processes.ts';
import { statOf } from '../../linux/system-files.ts';
import { fileBehind, type OpenFile } from '../../linux/tracee/files.ts';
import { FaultError, reason } from '../../support/errors.ts';
import { printable } from '../../support/printable.ts';

const ALIASES: ReadonlyMap<number, string> = new Map([
  [0x400, 'tty0'],
  [0x501, 'console'],
]);

/** Tells one terminal from all others, without opening it. */
export class Terminal {
  private readonly device: number;
  /** For a pty, its devpts mount: each container has one, and numbers its ptys from 0. */
  private readonly mount: number | undefined;

  constructor(readonly path: string) {
    let stats: Stats;
    try {
      stats = statSync(path);
    } catch (error) {
      throw new FaultError(`cannot attach to ${printable(path)}: ${reason(error)}; devcap list shows the terminals`);
    }
    if (!stats.isCharacterDevice() || !isTerminalDevice(stats.rdev)) {
      throw new FaultError(`${printable(path)} is not a terminal to attach to; devcap list shows those that are`);
    }
    this.device = resolveAlias(stats.rdev);
    this.mount = major(stats.rdev) === PTS_MAJOR ? stats.dev : undefined;
  }

  /** A pty's name goes when its master closes. */
  get exists(): boolean {
    return this.matches(statOf(this.path));
  }

  /** Whether this is a process's controlling terminal. */
  controls({ pid, terminal, session }: ProcessStat): boolean {
    if (terminal !== this.device) return false;
    // /proc gives only the number. The session's leader shows which mount it belongs to, if it may be looked at.
    const mounts = [session, pid].map((member) => statOf(`/proc/${member}/root/dev/pts`)?.dev);
    const isElsewhere = this.mount !== undefined && !mounts.includes(this.mount) && mounts.some(Boolean);
    return !isElsewhere || this.isOpenIn(pid);
  }

  /** Whether a process has it open, other than as /dev/tty. */
  isOpenIn(pid: number): boolean {
    return descriptorsOf(pid).some((fd) => {
      const file = fileBehind(pid, fd);
      return typeof file === 'object' && file.device !== CONTROLLING_TERMINAL && this.is(file, pid);
    });
  }

  /** Whether a process holds the pty's other side, as a terminal emulator does. */
  isServedBy(pid: number): boolean {
    const isMaster = (fd: number): boolean =>
      descriptorPath(pid, fd).endsWith('/ptmx') && procNumber(pid, `fdinfo/${fd}`, 'tty-index') === minor(this.device);
    return this.mount !== undefined && descriptorsOf(pid).some(isMaster);
  }

  /** The session leader of those processes that it controls. */
  sessionAmong(pids: readonly number[]): number | undefined {
    return pids.flatMap((pid) => processStat(pid) ?? []).find((member) => this.controls(member))?.session;
  }

  /** Whether a file that a thread has open leads here, by any name. */
  is({ type, device, fileSystem }: OpenFile, thread: number): boolean {
    if (type !== 'char') return false;
    if (device !== CONTROLLING_TERMINAL) return this.hasNumber(resolveAlias(device), fileSystem);
    const owner = processStat(thread);
    return owner !== undefined && this.controls(owner);
  }

  isBehind(thread: number, fd: number): boolean {
    const file = fileBehind(thread, fd);
    return typeof file === 'object' && this.is(file, thread);
  }

  private hasNumber(device: number, fileSystem: number): boolean {
    return device === this.device && (this.mount === undefined || fileSystem === this.mount);
  }

  private matches(stats: Stats | undefined): boolean {
    return stats?.isCharacterDevice() === true && this.hasNumber(resolveAlias(stats.rdev), stats.dev);
  }
}

/** The terminal that /dev/console or /dev/tty0 stands for just now. Any other number is its own. */
function resolveAlias(device: number): number {
  const alias = ALIASES.get(device);
  if (!alias) return device;
  try {
    // Of several consoles, the last is the one that /dev/console opens.
    const name = readFileSync(`/sys/class/tty/${alias}/active`, 'utf8').trim().split(' ').at(-1);
    const [high, low] = readFileSync(`/sys/class/tty/${name}/dev`, 'utf8').split(':').map(Number);
    const target = deviceNumber(high, low);
    return alias === 'console' && ALIASES.get(target) === 'tty0' ? resolveAlias(target) : target;
  } catch {
    return device;
  }
}

/** Major 5 holds the aliases, /dev/tty and /dev/console, and /dev/ptmx. */
function isTerminalDevice(device: number): boolean {
  if (major(device) === PTS_MAJOR) return true;
  if (major(device) === major(CONTROLLING_TERMINAL)) return false;
  const subsystem = statOf(`/sys/dev/char/${major(device)}:${minor(device)}/subsystem`);
  return subsystem === undefined || subsystem.ino === statOf('/sys/class/tty')?.ino;
}
