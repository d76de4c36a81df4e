import { Direction, Frame, LinkType } from '../../../capfile/frame.ts';
import { MODEM_LINES } from '../../../linux/modem-lines.ts';
import { COMMON_HEADER_BYTES, DeviceFrameBuilder } from '../../../protocols/devices/envelope.ts';
import {
  Boundary,
  type BoundaryName,
  CONTROL_NAMES,
  CONTROLS,
  type ControlName,
  type DirectionName,
  FIXED_SUMMARIES,
  faultMark,
  HEADER_BYTES,
  LINE_BITS,
  OFFSETS,
  OUTPUT_LINES,
  PROTOCOL_COLUMN,
  SerialDirection,
  SerialFlag,
  type SerialFrameName,
  SerialFrameType,
  summariseModemLines,
} from '../../../protocols/devices/serial/frame.ts';
import { HandOnBuilder } from '../../../protocols/devices/serial/hand-on.ts';
import { type LineSettings, PARITIES } from '../../../protocols/devices/serial/line-settings.ts';
import { summariseData } from '../../../protocols/devices/serial/preview.ts';
import { USUAL_KEYS } from '../../../protocols/devices/tty/lines.ts';
import type { Timeline } from '../../kit/clock.ts';
import { OpenLine } from '../../kit/dialogue/open-line.ts';
import type { SecretOptions } from '../../kit/dialogue/options.ts';
import { MASKING_NOTICE } from '../../kit/dialogue/two-way-prompts.ts';
import type { Reporter, Sink } from '../../kit/source.ts';
import { describeSettings } from '../line/port.ts';

const NO_BYTES = new Uint8Array(0);
const LONGEST_DURATION = 0xffff_ffff;

/** The kernel's bits as a frame's, which must mean the same on every machine. */
function frameLines(lines: number): number {
  const names = Object.keys(LINE_BITS) as (keyof typeof LINE_BITS)[];
  return names.reduce((bits, name) => (lines & MODEM_LINES[name] ? bits | LINE_BITS[name] : bits), 0);
}

/** Writes what happens on a line as serial frames. While the reader is behind it only counts, so the line never waits. */
export class SerialRecorder {
  private readonly builder = new DeviceFrameBuilder('serial', PROTOCOL_COLUMN);
  private readonly handOn: HandOnBuilder | undefined;
  /** The settings and the modem lines stay in it from frame to frame. */
  private readonly header = Buffer.alloc(HEADER_BYTES);
  private readonly ownHeader = this.header.subarray(COMMON_HEADER_BYTES);
  private readonly frame = new Frame();
  private readonly lost = { tx: 0, rx: 0 };
  private readonly lines = { tx: new OpenLine(), rx: new OpenLine() };
  private readonly draftLines = { tx: new OpenLine(), rx: new OpenLine() };
  private lastLoss: number | undefined;
  private hasMasked = false;

  constructor(
    private readonly sink: Sink,
    private readonly timeline: Timeline,
    device: string,
    readonly decodeAs?: string,
    /** For the transcript, which finds the secrets. */
    readonly secrets: SecretOptions = {},
    private readonly reporter?: Reporter,
  ) {
    this.handOn = decodeAs === undefined ? undefined : new HandOnBuilder(decodeAs);
    this.frame.interface = sink.addInterface({
      linkType: LinkType.exportedPdu,
      name: device,
      description: 'Serial line',
    });
  }

  data(
    direction: DirectionName,
    bytes: Uint8Array,
    boundary: BoundaryName,
    first: number,
    last: number,
    isMasked = false,
    faults = 0,
  ): void {
    const line = this.lines[direction];
    if (!this.hasRoom(last)) {
      line.truncate();
      this.lost[direction] += bytes.length;
      return;
    }
    if (isMasked) this.header[OFFSETS.flags] |= SerialFlag.masked;
    if (isMasked && !this.hasMasked) this.reporter?.warn(MASKING_NOTICE);
    this.hasMasked ||= isMasked;
    const info = this.mark(faults) + summariseData(direction, bytes, isMasked);
    this.sink.write(this.dataFrame(direction, bytes, boundary, first, last, info, line));
  }

  /** The frame that these bytes make, for `--inject` to judge. It is valid until the next is drafted or written. */
  draft(direction: DirectionName, bytes: Uint8Array, boundary: BoundaryName, first: number, last: number): Frame {
    return this.dataFrame(direction, bytes, boundary, first, last, '', this.draftLines[direction]);
  }

  /** Puts settings into the frames from here on, without a frame of their own. */
  setLine(line: LineSettings): void {
    const { header } = this;
    header.writeUInt32BE(line.baud, OFFSETS.baud);
    header[OFFSETS.dataBits] = line.dataBits;
    header[OFFSETS.parity] = PARITIES.indexOf(line.parity);
    header[OFFSETS.stopBits] = line.stopBits;
    header[OFFSETS.flags] =
      (header[OFFSETS.flags] & SerialFlag.hasModemLines) |
      (line.rtscts ? SerialFlag.rtscts : 0) |
      (line.xonxoff ? SerialFlag.xonxoff : 0);
  }

  settings(time: number, line: LineSettings): void {
    this.setLine(line);
    if (this.hasRoom(time)) this.write(time, 'settings', 'tx', `Line ${describeSettings(line)}`);
  }

  modemLines(time: number, lines: number, changed: number): void {
    const { header } = this;
    const [levels, changes] = [frameLines(lines), frameLines(changed)];
    const inputs = changes & ~OUTPUT_LINES;
    header[OFFSETS.flags] |= SerialFlag.hasModemLines;
    const record = (direction: DirectionName, high: number, bits: number): void => {
      header[OFFSETS.lines] = high;
      if (!this.hasRoom(time)) return;
      header[OFFSETS.changed] = bits;
      this.write(time, 'modem', direction, summariseModemLines(high, bits));
    };
    // One look can find the program's change and the device's response to it.
    if (changes !== inputs) record('tx', levels ^ inputs, changes ^ inputs);
    if (inputs !== 0 || changes === 0) record('rx', levels, inputs);
  }

  program(time: number, event: keyof typeof FIXED_SUMMARIES, faults = 0): void {
    if (this.hasRoom(time)) this.write(time, event, 'tx', this.mark(faults) + FIXED_SUMMARIES[event]);
  }

  control(time: number, name: ControlName): void {
    if (!this.hasRoom(time)) return;
    const [type, summary] = CONTROLS[name];
    this.header[OFFSETS.control] = CONTROL_NAMES.indexOf(name) + 1;
    this.write(time, type, 'tx', summary);
  }

  /** For bytes that never reached the recorder. */
  missed(time: number, frames: number, bytes: Readonly<Record<DirectionName, number>>): void {
    for (const direction of ['tx', 'rx'] as const) {
      this.lost[direction] += bytes[direction];
      if (bytes[direction] > 0) this.lines[direction].truncate();
    }
    this.sink.dropped(this.frame.interface, frames);
    this.lastLoss = time;
    this.reportLosses();
  }

  /** Writes an overflow frame for each direction that has lost bytes. */
  reportLosses(): void {
    const time = this.lastLoss;
    if (time === undefined) return;
    this.lastLoss = undefined;
    for (const direction of ['tx', 'rx'] as const) {
      const lost = this.lost[direction];
      if (lost === 0) continue;
      this.lost[direction] = 0;
      this.header.writeBigUInt64BE(BigInt(lost), OFFSETS.lost);
      this.write(time, 'overflow', direction, `Overflow: ${lost} ${direction} bytes passed on but not recorded`);
    }
  }

  /** Counts the frame as dropped if there is none. */
  private hasRoom(time: number): boolean {
    const { sink } = this;
    if (!sink.congested) {
      this.reportLosses();
      return true;
    }
    if (this.lastLoss === undefined) void sink.drained().then(() => this.reportLosses());
    this.lastLoss = time;
    sink.dropped(this.frame.interface, 1);
    return false;
  }

  /** Puts the bits of `FAULT_BITS` into the next frame, and gives the start of its summary. */
  private mark(faults: number): string {
    if (faults === 0) return '';
    this.header[OFFSETS.flags] |= SerialFlag.injected;
    this.header[OFFSETS.faults] = faults;
    return faultMark(faults);
  }

  private dataFrame(
    direction: DirectionName,
    bytes: Uint8Array,
    boundary: BoundaryName,
    first: number,
    last: number,
    info: string,
    line: OpenLine,
  ): Frame {
    this.header[OFFSETS.boundary] = Boundary[boundary];
    this.header.writeUInt32BE(Math.min(LONGEST_DURATION, Math.round((last - first) / 1000)), OFFSETS.duration);
    const linePart = line.take(bytes, direction === 'tx' ? USUAL_KEYS : undefined);
    return this.build(last, 'data', direction, info, bytes, linePart);
  }

  private write(time: number, type: SerialFrameName, direction: DirectionName, info: string): void {
    this.sink.write(this.build(time, type, direction, info));
  }

  private build(
    time: number,
    type: SerialFrameName,
    direction: DirectionName,
    info: string,
    data: Uint8Array = NO_BYTES,
    linePart: Uint8Array = NO_BYTES,
  ): Frame {
    const { header, frame, handOn } = this;
    header[OFFSETS.dir] = SerialDirection[direction];
    const builder = type === 'data' && handOn ? handOn : this.builder;
    const own = linePart.length > 0 ? Buffer.concat([this.ownHeader, linePart]) : this.ownHeader;
    frame.setBytes(builder.build(SerialFrameType[type], info, own, data));
    frame.flags = direction === 'rx' ? Direction.inbound : Direction.outbound;
    header[OFFSETS.boundary] = 0;
    header[OFFSETS.changed] = 0;
    header[OFFSETS.flags] &= ~(SerialFlag.masked | SerialFlag.injected);
    header.fill(0, OFFSETS.duration);
    this.timeline.stamp(frame, time);
    return frame;
  }
}
