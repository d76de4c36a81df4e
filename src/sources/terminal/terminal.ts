import { type Stats, statSync } from 'node:fs';
import { major, minor, PTS_MAJOR } from '../../linux/device-number.ts';
import { descriptorPath, descriptorsOf, type ProcessStat, processStat, procNumber } from '../../linux/processes.ts';
import { FaultError, reason } from '../../support/errors.ts';
import { printable } from '../../support/printable.ts';

/** /dev/tty, which is each process's own controlling terminal. */
const CONTROLLING_TERMINAL = 0x500;

function statOf(path: string): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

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
    this.device = stats.rdev;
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

  /** Whether a process has it open by its own name. */
  isOpenIn(pid: number): boolean {
    return descriptorsOf(pid).some((fd) => this.matches(deviceBehind(pid, fd)));
  }

  /** Whether a process holds the pty's other side, as a terminal emulator does. */
  isServedBy(pid: number): boolean {
    const isMaster = (fd: number): boolean =>
      descriptorPath(pid, fd).endsWith('/ptmx') && procNumber(pid, `fdinfo/${fd}`, 'tty-index') === minor(this.device);
    return this.mount !== undefined && descriptorsOf(pid).some(isMaster);
  }

  /** Whether a thread's descriptor leads here, by any name. */
  isBehind(thread: number, fd: number): boolean {
    const stats = deviceBehind(thread, fd);
    if (stats?.rdev !== CONTROLLING_TERMINAL) return this.matches(stats);
    const owner = processStat(thread);
    return owner !== undefined && this.controls(owner);
  }

  private matches(stats: Stats | undefined): boolean {
    if (!stats?.isCharacterDevice() || stats.rdev !== this.device) return false;
    return this.mount === undefined || stats.dev === this.mount;
  }
}

/** Only devices are looked at: asking after a file could wait on a network, or on the very process that is stopped. */
function deviceBehind(pid: number, fd: number): Stats | undefined {
  return descriptorPath(pid, fd).includes('/dev/') ? statOf(`/proc/${pid}/fd/${fd}`) : undefined;
}

/** Major 5 holds the aliases, /dev/tty and /dev/console, and /dev/ptmx. */
function isTerminalDevice(device: number): boolean {
  if (major(device) === PTS_MAJOR) return true;
  if (major(device) === major(CONTROLLING_TERMINAL)) return false;
  const subsystem = statOf(`/sys/dev/char/${major(device)}:${minor(device)}/subsystem`);
  return subsystem === undefined || subsystem.ino === statOf('/sys/class/tty')?.ino;
}
