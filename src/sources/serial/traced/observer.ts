import { isDeepStrictEqual } from 'node:util';
import { major, PTS_MAJOR } from '../../../linux/device-number.ts';
import { MODEM_LINES, modemLinesOf, OUTPUTS } from '../../../linux/modem-lines.ts';
import { descriptorsOf } from '../../../linux/processes.ts';
import type { Termios } from '../../../linux/termios-flags.ts';
import { fileBehind, type OpenFile } from '../../../linux/tracee/files.ts';
import { askBehind, termiosBehind } from '../../../linux/tracee/terminals.ts';
import { TtyIoctl } from '../../../linux/tty-ioctls.ts';
import type { ControlName } from '../../../protocols/devices/serial/frame.ts';
import { SerialDirection } from '../../../protocols/devices/serial/frame.ts';
import type { LineSettings } from '../../../protocols/devices/serial/line-settings.ts';
import type { Call, Op } from '../../../tracer/call.ts';
import { recordData } from '../../../tracer/data.ts';
import type { Observer } from '../../../tracer/observer.ts';
import type { RecordWriter } from '../../../tracer/ring.ts';
import { isNode, type NodeIdentity } from '../../kit/tracing/identity.ts';
import { lineOf, SOFTWARE_FLOW } from '../line/line-termios.ts';
import { controlsOf, MODEM_REQUESTS, requestedModes, setsModes } from './requests.ts';

export type PortEvent =
  | { readonly kind: 'settings'; readonly line: LineSettings }
  | { readonly kind: 'modem'; readonly lines: number; readonly changed: number }
  | { readonly kind: 'control'; readonly name: ControlName };

/** Picks what concerns one serial port out of programs' calls. Its data records have a `SerialDirection` as their kind. */
export class PortObserver implements Observer<true> {
  readonly ops: readonly Op[] = ['open', 'close', 'replace', 'read', 'write', 'ioctl'];
  /** The processes that have opened or used the port, and still have it. */
  private readonly holders = new Set<number>();
  private line: LineSettings | undefined;
  private modemLines: number | undefined;

  constructor(
    private readonly writer: RecordWriter<PortEvent>,
    private readonly port: NodeIdentity,
  ) {}

  attached(pids: readonly number[]): void {
    for (const pid of pids) {
      const fd = this.descriptorIn(pid);
      if (fd !== undefined) this.hold(pid, fd);
    }
  }

  enter({ op, file, thread }: Call): true | undefined {
    return op === 'open' || this.isPort(file, thread.id) || undefined;
  }

  leave(call: Call): void {
    const { op, thread, fd } = call;
    if (call.errno || !this.isPort(call.file, thread.id)) return;
    if (op === 'close' || op === 'replace') {
      if (this.descriptorIn(thread.id) === undefined) this.ended(thread.pid);
      return;
    }
    if (op === 'open' && this.holders.size === 0) this.writer.send({ kind: 'control', name: 'open' }, call.left);
    this.hold(thread.pid, fd, call.left);
    if (op === 'ioctl') this.reportIoctl(call);
    else if (op !== 'open') recordData(this.writer, op === 'read' ? SerialDirection.rx : SerialDirection.tx, call);
  }

  ended(pid: number): void {
    if (this.holders.delete(pid) && this.holders.size === 0) this.writer.send({ kind: 'control', name: 'close' });
  }

  private isPort(file: OpenFile | undefined, thread: number): boolean {
    return file !== undefined && isNode(this.port, file, thread);
  }

  private descriptorIn(thread: number): number | undefined {
    return descriptorsOf(thread).find((fd) => {
      const file = fileBehind(thread, fd);
      return file !== 'hidden' && this.isPort(file, thread);
    });
  }

  /** Others may have changed the port while no tracee had it, and opening it raises DTR and RTS. */
  private hold(pid: number, fd: number, time = this.writer.now): void {
    const isFirst = this.holders.size === 0;
    this.holders.add(pid);
    if (!isFirst) return;
    this.reportLine(termiosBehind(pid, fd), time);
    this.reportModemLines(readModemLines(pid, fd), time);
  }

  private reportIoctl(call: Call): void {
    const { thread, fd, flags: request, left } = call;
    for (const name of controlsOf(call)) this.writer.send({ kind: 'control', name }, left);
    if (setsModes(request)) {
      this.reportLine(this.modesAfter(call), left);
      // A speed of 0 lowers DTR.
      this.reportModemLines(readModemLines(thread.pid, fd), left);
    } else if (MODEM_REQUESTS.includes(request)) {
      const read = request === TtyIoctl.TIOCMGET ? undefined : readModemLines(thread.pid, fd);
      this.reportModemLines(read ?? this.linesAfter(call), left);
    }
  }

  /** A driver may round the speed or refuse a mode. A pty, which may stand for a port, only forgets the character's form. */
  private modesAfter(call: Call): Termios | undefined {
    const taken = termiosBehind(call.thread.pid, call.fd);
    if (taken && major(this.port.device) !== PTS_MAJOR) return taken;
    const asked = requestedModes(call, this.line?.baud ?? 0);
    return taken && asked ? { ...taken, cflag: asked.cflag } : (taken ?? asked);
  }

  /** The lines as far as the call itself shows them. */
  private linesAfter(call: Call): number | undefined {
    const argument = Buffer.alloc(4);
    if (call.copyMemory(call.address, argument, 0, argument.length) < argument.length) return undefined;
    const [bits, before] = [argument.readInt32LE(), this.modemLines ?? OUTPUTS];
    return {
      [TtyIoctl.TIOCMGET]: Object.values<number>(MODEM_LINES).reduce((lines, line) => lines | (bits & line), 0),
      [TtyIoctl.TIOCMBIS]: before | (bits & OUTPUTS),
      [TtyIoctl.TIOCMBIC]: before & ~(bits & OUTPUTS),
      [TtyIoctl.TIOCMSET]: (before & ~OUTPUTS) | (bits & OUTPUTS),
    }[call.flags];
  }

  private reportLine(modes: Termios | undefined, time: number): void {
    const line = modes && { ...lineOf(modes), xonxoff: modes.iflag & SOFTWARE_FLOW };
    if (line && !isDeepStrictEqual(line, this.line) && this.writer.send({ kind: 'settings', line }, time))
      this.line = line;
  }

  private reportModemLines(lines: number | undefined, time: number): void {
    if (lines === undefined || lines === this.modemLines) return;
    const changed = lines ^ (this.modemLines ?? lines);
    if (this.writer.send({ kind: 'modem', lines, changed }, time)) this.modemLines = lines;
  }
}

function readModemLines(pid: number, fd: number): number | undefined {
  return askBehind(pid, fd, (borrowed) => modemLinesOf(borrowed)?.read());
}
