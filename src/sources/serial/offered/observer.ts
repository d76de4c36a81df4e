// Shows programs a pty as a serial port, with all that a pty lacks. Their data goes through the pty, past the tracer.

import { constants } from 'node:os';
import { OUTPUTS } from '../../../linux/modem-lines.ts';
import type { SyscallName } from '../../../linux/syscall-numbers.ts';
import { CONTROL_FLAGS, CSIZE } from '../../../linux/termios-flags.ts';
import { writeMemory } from '../../../linux/tracee/memory.ts';
import { TtyIoctl } from '../../../linux/tty-ioctls.ts';
import type { ControlName } from '../../../protocols/devices/serial/frame.ts';
import type { LineSettings } from '../../../protocols/devices/serial/line-settings.ts';
import { numberAt } from '../../../tracer/arguments.ts';
import type { Call, Op } from '../../../tracer/call.ts';
import type { Observer } from '../../../tracer/observer.ts';
import type { RecordWriter } from '../../../tracer/ring.ts';
import { Guard } from '../../../tracer/sandbox/guard.ts';
import type { Node } from '../../../tracer/sandbox/overlay.ts';
import { Sandbox } from '../../../tracer/sandbox/sandbox.ts';
import type { Tampering } from '../../../tracer/tampering.ts';
import { lineOf, SOFTWARE_FLOW } from '../line/line-termios.ts';
import { controlsOf, requestedModes, setsModes } from '../traced/requests.ts';

const { TCGETA, TCGETS, TCGETS2, TIOCMGET, TIOCMBIS, TIOCMBIC, TIOCMSET } = TtyIoctl;
/** The shared number has the modem lines, and this bit once the port has gone. */
export const UNPLUGGED = 1 << 16;
/** The control flags that a pty does not keep. */
export const FORM = CSIZE | CONTROL_FLAGS.parenb;
/** As long as tcsendbreak(3) takes. */
export const BREAK_MS = 250;
/** Where the control flags are in what a request gives. */
const FLAGS_AT: Readonly<Record<number, number>> = { [TCGETS]: 8, [TCGETS2]: 8, [TCGETA]: 4 };
const PORT_16550A = 4;
/** What a UART's driver gives, as 32-bit words: struct serial_struct, its counters, RS-485 off, and an empty transmitter. */
const UART_ANSWERS: Readonly<Record<number, readonly number[]>> = {
  [TtyIoctl.TIOCGSERIAL]: [PORT_16550A, 0, 0, 0, 0, 0, 0, 3_000_000, 0, 0, 0, 0, 0, 0, 0],
  [TtyIoctl.TIOCSSERIAL]: [],
  [TtyIoctl.TIOCGICOUNT]: Array(20).fill(0),
  [TtyIoctl.TIOCGRS485]: Array(8).fill(0),
  [TtyIoctl.TIOCSRS485]: [],
  [TtyIoctl.TIOCSERGETLSR]: [1],
};

export interface OfferSettings {
  readonly folder: string;
  /** The port, under each of its names. */
  readonly nodes: readonly Node[];
  readonly pty: string;
  readonly baud: number;
  /** Its `FORM` at first. */
  readonly form: number;
  readonly isGuarded: boolean;
}

/** With none of these, devcap only catches up with the pty. */
export interface Request {
  readonly line?: LineSettings;
  readonly raised?: number;
  readonly lowered?: number;
  readonly controls?: readonly ControlName[];
}

export class OfferObserver implements Observer<never> {
  readonly ops: readonly Op[] = ['open', 'ioctl'];
  readonly needs: Observer['needs'];
  private readonly sandbox: Sandbox<Node>;
  private form: number;
  private baud: number;
  private unplug: (() => void) | undefined;

  constructor(
    private readonly writer: RecordWriter<Request>,
    private readonly settings: OfferSettings,
  ) {
    const { folder, nodes, pty, isGuarded } = settings;
    [this.form, this.baud] = [settings.form, settings.baud];
    const guard = isGuarded ? new Guard(writer) : undefined;
    this.needs = guard?.fewestCalls.bind(guard);
    this.sandbox = new Sandbox(folder, guard);
    const { overlay } = this.sandbox;
    for (const node of nodes) overlay.add(node);
    const forget = overlay.standIn(pty, nodes[0]);
    this.unplug = () => {
      this.unplug = undefined;
      forget();
      for (const node of nodes) overlay.remove(node);
    };
  }

  intercept(tampering: Tampering, name: SyscallName | undefined): void {
    if (this.writer.shared & UNPLUGGED) this.unplug?.();
    this.sandbox.intercept(tampering, name);
  }

  enter(call: Call): undefined {
    if (call.isAnswered) return;
    if (this.sandbox.opening) {
      // The last close frees the port of its lock and its unread bytes, and an open raises DTR.
      this.ask({});
      this.sandbox.redirect(call, this.settings.pty);
      call.tampering.afterwards(() => void this.ask({}));
    } else if (this.sandbox.nodeBehind(call.file)) this.control(call);
  }

  leave(): void {}

  /** The program waits, so that the request stays in order with its data. */
  private ask(request: Request): void {
    if (this.writer.send(request)) this.writer.awaitReader();
  }

  private control(call: Call): void {
    const { flags: request, address, thread } = call;
    const give = (words: readonly number[]): void => {
      const length = 4 * words.length;
      const isGiven = writeMemory(thread.id, address, Uint32Array.from(words), 0, length) === length;
      call.answer(isGiven ? 0 : -constants.errno.EFAULT);
    };
    if (request in FLAGS_AT) call.tampering.afterwards((result) => void (result === 0 && this.showForm(call)));
    else if (request in UART_ANSWERS) give(UART_ANSWERS[request]);
    else if (request === TIOCMGET) give([this.writer.shared & ~UNPLUGGED]);
    else if (request === TIOCMBIS || request === TIOCMBIC || request === TIOCMSET) this.setLines(call);
    else {
      const [controls, line] = [controlsOf(call), setsModes(request) ? this.takeModes(call) : undefined];
      if (line || controls.length > 0) this.ask({ controls, line });
      if (controls.includes('break')) call.delay(BREAK_MS);
    }
  }

  private setLines(call: Call): void {
    const bits = numberAt(call, call.address, 4);
    call.answer(bits === undefined ? -constants.errno.EFAULT : 0);
    if (bits === undefined) return;
    const lowered = call.flags === TIOCMBIS ? 0 : call.flags === TIOCMBIC ? bits : ~bits;
    this.ask({ raised: call.flags === TIOCMBIC ? 0 : bits & OUTPUTS, lowered: lowered & OUTPUTS });
  }

  private takeModes(call: Call): LineSettings | undefined {
    const modes = requestedModes(call, this.baud);
    if (!modes) return undefined;
    [this.form, this.baud] = [modes.cflag & FORM, modes.ospeed];
    return { ...lineOf(modes), xonxoff: modes.iflag & SOFTWARE_FLOW };
  }

  private showForm(call: Call): void {
    const address = call.address + FLAGS_AT[call.flags];
    const flags = Uint16Array.of(((numberAt(call, address, 2) ?? 0) & ~FORM) | this.form);
    writeMemory(call.thread.id, address, flags, 0, flags.byteLength);
  }
}
