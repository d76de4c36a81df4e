// The requests of tty_ioctl(4) that concern a terminal's queues and who may open it.
import { ioctl } from './libc.ts';
import { TtyIoctl } from './tty-ioctls.ts';

const N_TTY = 0;
const [TCOOFF, TCOON] = [0, 1];
const QUEUES = { input: 0, output: 1 } as const;

/** Whether all that was written has left. It blocks only for the few bytes in the UART itself. */
export function hasSentAll(fd: number): boolean {
  const queued = new Int32Array(1);
  ioctl(fd, TtyIoctl.TIOCOUTQ, queued);
  if (queued[0] > 0) return false;
  // With an argument other than 0 this sends no break, and is tcdrain(3).
  ioctl(fd, TtyIoctl.TCSBRK, 1);
  return true;
}

export function discardQueue(fd: number, queue: keyof typeof QUEUES): void {
  ioctl(fd, TtyIoctl.TCFLSH, QUEUES[queue]);
}

/** Beginning one blocks until all that was written has left. */
export function setBreak(fd: number, isOn: boolean): void {
  ioctl(fd, isOn ? TtyIoctl.TIOCSBRK : TtyIoctl.TIOCCBRK);
}

/** In exclusive mode only root can open the terminal again. */
export function setExclusiveMode(fd: number, isExclusive: boolean): void {
  ioctl(fd, isExclusive ? TtyIoctl.TIOCEXCL : TtyIoctl.TIOCNXCL);
}

/** Goes back to the ordinary line discipline, and lets output flow, whether tcflow(3) or an XOFF stopped it. */
export function resetDiscipline(fd: number): void {
  const discipline = new Int32Array(1);
  ioctl(fd, TtyIoctl.TIOCGETD, discipline);
  // Setting it, even to what it is, gives EAGAIN to a program that has just opened the terminal and waits in a read.
  if (discipline[0] !== N_TTY) ioctl(fd, TtyIoctl.TIOCSETD, Int32Array.of(N_TTY));
  for (const action of [TCOOFF, TCOON]) ioctl(fd, TtyIoctl.TCXONC, action);
}
