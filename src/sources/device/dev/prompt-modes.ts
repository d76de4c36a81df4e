// Whether a terminal has the modes of a password prompt, also where the tracer may not borrow its descriptor, as under
// Docker's default profile or before Linux 5.6.

import { CONSOLE_MINORS, major, minor, PTS_MAJOR, TTY_MAJOR } from '../../../linux/device-number.ts';
import { processStat } from '../../../linux/processes.ts';
import { askTerminalAt, getTermios } from '../../../linux/termios.ts';
import { isPasswordMode, type Termios } from '../../../linux/termios-flags.ts';
import { termiosBehind } from '../../../linux/tracee/terminals.ts';
import { TtyIoctl } from '../../../linux/tty-ioctls.ts';
import type { Call } from '../../../tracer/call.ts';
import { realDevice } from '../../kit/tracing/identity.ts';
import { requestedModes, setsModes } from '../../serial/traced/requests.ts';

/** /dev/ptmx. What is written to a pty's master is what its program reads. */
const PTY_MASTER = 0x502;
/** /dev/tty, /dev/console and /dev/ptmx, each of which stands for many terminals. */
const ALIAS_MAJOR = 5;

/** Programs read a GPS or a modem by lines and without echo too. Nobody types on a port unless it is their terminal. */
function isMachinesPort(device: number, thread: number): boolean {
  const isConsole = major(device) === TTY_MAJOR && minor(device) < CONSOLE_MINORS;
  if (isConsole || major(device) === PTS_MAJOR || major(device) === ALIAS_MAJOR) return false;
  return (processStat(thread)?.terminal ?? device) !== device;
}

export class PromptModes {
  /** As the traced programs last set or got them. */
  private readonly learnt = new Map<number, Termios | undefined>();

  /** Takes each ioctl on a terminal that has succeeded. */
  learn(call: Call): void {
    const { file, thread, flags: request } = call;
    if (!file || !(setsModes(request) || request === TtyIoctl.TCGETS)) return;
    const device = realDevice(file.device, thread.id);
    if (major(device) !== ALIAS_MAJOR) this.learnt.set(device, requestedModes(call, 0));
  }

  /** Whether a call moves a terminal's input under those modes. Nothing if they cannot be told. */
  test({ op, file, thread, fd }: Call): boolean | undefined {
    // A named pipe stands in for an emulated terminal, at which nobody types.
    if (!file || file.type === 'fifo' || op !== (file.device === PTY_MASTER ? 'write' : 'read')) return false;
    const settings =
      termiosBehind(thread.pid, fd) ??
      // Only a pty takes no notice of being opened again. A serial port would raise DTR.
      (major(file.device) === PTS_MAJOR ? askTerminalAt(`/proc/${thread.id}/fd/${fd}`, getTermios) : undefined) ??
      this.learnt.get(file.device);
    const isAtPrompt = settings && isPasswordMode(settings);
    return isAtPrompt === false || isMachinesPort(file.device, thread.id) ? false : isAtPrompt;
  }
}
