// Reads what happened on one line of a trace, while a program had it.
import { type Frame, LinkType } from '../../../../capfile/frame.ts';
import { TraceReader } from '../../../../capfile/trace-reader.ts';
import { MODEM_LINES, OUTPUTS } from '../../../../linux/modem-lines.ts';
import { statOf } from '../../../../linux/system-files.ts';
import { deviceDataStart, Tag, TYPE_OFFSET } from '../../../../protocols/devices/envelope.ts';
import {
  CONTROL_NAMES,
  HEADER_BYTES,
  LINE_BITS,
  OFFSETS,
  OUTPUT_LINES,
  SerialDirection,
  SerialFlag,
  SerialFrameType,
} from '../../../../protocols/devices/serial/frame.ts';
import { type LineSettings, PARITIES } from '../../../../protocols/devices/serial/line-settings.ts';
import { asBuffer, uint16, uint32 } from '../../../../protocols/kit/bytes.ts';
import { FaultError, UsageError } from '../../../../support/errors.ts';
import { alternatives, counted, printable } from '../../../../support/printable.ts';
import { USUAL_LINE, type Warner } from '../../line/port.ts';
import { SIGNALS, type Signal } from '../device.ts';
import { edgesBetween } from '../port.ts';
import { Table } from './table.ts';

export const Kind = { tx: 0, rx: 1, inputs: 2, signal: 3 } as const;
/** Offsets are 32-bit numbers. */
const MOST_BYTES = 1 << 30;
const LATE_ANSWER_MS = 1000;
const SERIAL = Buffer.from('serial\0\0');

const LACKS = {
  masked: (frames: string) =>
    `masked secrets in ${frames}; any secret of the same length is accepted, and the device says * for its own; --show-secrets records them`,
  lost: (frames: string) => `lost bytes at ${frames} of type overflow, so requests or answers are missing`,
  cut: (frames: string) => `${frames} cut short or of a later format, so requests or answers are missing`,
  injected: (frames: string) => `${frames} that --inject tampered with, which are played as they were recorded`,
  unplugged: (frames: string) => `an unplugged port at ${frames}, which is not played; --inject can unplug it`,
} as const;

/** A frame's bits as the kernel's. */
const kernelLines = (bits: number): number =>
  (Object.keys(LINE_BITS) as (keyof typeof LINE_BITS)[]).reduce(
    (lines, name) => (bits & LINE_BITS[name] ? lines | MODEM_LINES[name] : lines),
    0,
  );

const isSerial = (bytes: Uint8Array, at: number): boolean =>
  uint32(bytes, at) === uint32(SERIAL, 0) && uint32(bytes, at + 4) === uint32(SERIAL, 4);

function lineAt(bytes: Uint8Array, header: number): LineSettings {
  return {
    baud: uint32(bytes, header + OFFSETS.baud) || USUAL_LINE.baud,
    dataBits: Math.min(8, Math.max(5, bytes[header + OFFSETS.dataBits])),
    parity: PARITIES[bytes[header + OFFSETS.parity]] ?? 'none',
    stopBits: bytes[header + OFFSETS.stopBits] === 2 ? 2 : 1,
  };
}

export class Events {
  /** `value` is where a frame's bytes end, the input lines, or a signal's number. Times are in milliseconds. */
  readonly table = new Table({ kind: Uint8Array, value: Int32Array, time: Float64Array, duration: Float64Array });
  /** The places among the program's bytes of its masked frames. */
  readonly masked: [start: number, end: number][] = [];
  name: string | undefined;
  line: LineSettings | undefined;
  decodeAs: string | undefined;
  inputs: number | undefined;
  /** A tracer sees the device's bytes only when the program reads them. */
  isTraced = false;
  /** The time of the last frame. It stands still while the port is closed. */
  time = 0;
  readonly names = new Set<string>();
  readonly lacks = { masked: 0, lost: 0, cut: 0, injected: 0, unplugged: 0 };
  private readonly data;
  private state: 'unknown' | 'open' | 'closed' = 'unknown';
  /** Until when the latest request may yet be answered, or -1. */
  private answerBy = -1;
  private levels = { inputs: -1, outputs: OUTPUTS };
  private latest: Pick<Frame, 'seconds' | 'nanoseconds'> | undefined;

  constructor(
    private readonly wanted: string | undefined,
    size: number,
  ) {
    const bytes = () => new Table({ bytes: Uint8Array }, Math.min(size, MOST_BYTES));
    this.data = [bytes(), bytes()];
    this.signal('open');
  }

  /** All the bytes of one direction. */
  bytesOf(kind: typeof Kind.tx | typeof Kind.rx): Buffer {
    return asBuffer(this.data[kind].columns.bytes).subarray(0, this.data[kind].length);
  }

  /** Finds the header as the exported PDU's decoder does, in a tenth of the time. */
  take(frame: Frame): void {
    const { bytes, start } = frame;
    if (frame.interface.linkType !== LinkType.exportedPdu) return;
    const end = start + frame.capturedLength;
    let tag = start;
    let name = start;
    for (; tag + 4 <= end && uint16(bytes, tag) !== Tag.end; tag += 4 + uint16(bytes, tag + 2))
      if (uint16(bytes, tag) === Tag.dissectorName) name = tag;
    const isHandedOn = tag + 4 <= end && uint16(bytes, tag + 2) > 0;
    if (!isHandedOn && !isSerial(bytes, name + 4)) return;
    const port = frame.interface.name ?? '';
    if (port !== this.name) this.names.add(port);
    if (port !== (this.wanted ?? this.name ?? port)) return;
    this.name = port;
    const data = deviceDataStart(bytes, tag + 4, end, HEADER_BYTES);
    if (data < 0 || frame.capturedLength < frame.length) this.lacks.cut++;
    if (data < 0) return;
    if (isHandedOn)
      this.decodeAs ??= /^[\w.-]{1,60}/.exec(
        asBuffer(bytes).toString('latin1', name + 4, name + 4 + uint16(bytes, name + 2)),
      )?.[0];
    const { seconds, nanoseconds } = this.latest ?? frame;
    const pause = (frame.seconds - seconds) * 1e3 + (frame.nanoseconds - nanoseconds) / 1e6;
    if (this.time + pause > this.answerBy) this.answerBy = -1;
    if (!this.isUnheard && pause > 0) this.time += pause;
    this.latest = { seconds: frame.seconds, nanoseconds: frame.nanoseconds };
    if (bytes[tag + 4 + TYPE_OFFSET] === SerialFrameType.data) this.takeData(bytes, tag + 4, data, end);
    else this.takeEvent(bytes, tag + 4);
  }

  /** No program gets what a device says to a closed port, but an answer is still worth having. */
  private get isUnheard(): boolean {
    return this.state === 'closed' && this.answerBy < 0;
  }

  private takeData(bytes: Uint8Array, header: number, start: number, end: number): void {
    const kind = bytes[header + OFFSETS.dir] === SerialDirection.rx ? Kind.rx : Kind.tx;
    const flags = bytes[header + OFFSETS.flags];
    if (flags & SerialFlag.injected) this.lacks.injected++;
    if (start === end || (kind === Kind.rx && this.isUnheard)) return;
    if (this.state !== 'closed') this.answerBy = kind === Kind.tx ? this.time + LATE_ANSWER_MS : -1;
    this.line ??= lineAt(bytes, header);
    const data = this.data[kind];
    if (data.length > MOST_BYTES) throw new FaultError('it holds over 1 GiB; split it');
    const at = data.add(end - start);
    data.columns.bytes.set(bytes.subarray(start, end), at);
    if (flags & SerialFlag.masked) this.lacks.masked++;
    if (flags & SerialFlag.masked && kind === Kind.tx) this.masked.push([at, data.length]);
    this.add(kind, data.length, uint32(bytes, header + OFFSETS.duration) / 1000);
  }

  private takeEvent(bytes: Uint8Array, header: number): void {
    const type = bytes[header + TYPE_OFFSET];
    const control = CONTROL_NAMES[bytes[header + OFFSETS.control] - 1];
    if (type === SerialFrameType.open) this.open(control !== undefined);
    else if (type === SerialFrameType.close) this.state = 'closed';
    else if (type === SerialFrameType.overflow) this.lacks.lost++;
    else if (type === SerialFrameType.unplug) this.lacks.unplugged++;
    else if (type === SerialFrameType.break && control !== 'break-off') this.signal('break');
    else if (type === SerialFrameType.modem)
      this.takeLines(bytes[header + OFFSETS.lines], bytes[header + OFFSETS.changed]);
  }

  private open(isTraced: boolean): void {
    const { levels } = this;
    if (this.state === 'unknown' && this.data[Kind.tx].length === 0) {
      [this.table.length, this.data[Kind.rx].length, this.line] = [0, 0, undefined];
      if (levels.inputs >= 0) this.inputs = levels.inputs;
    }
    [this.state, this.isTraced, levels.outputs] = ['open', isTraced, OUTPUTS];
    this.signal('open');
    if (levels.inputs >= 0) this.add(Kind.inputs, levels.inputs);
  }

  private takeLines(bits: number, changedBits: number): void {
    const { levels } = this;
    const [inputs, changed] = [kernelLines(bits & ~OUTPUT_LINES), kernelLines(changedBits & OUTPUT_LINES)];
    const outputs = (levels.outputs & ~changed) | (kernelLines(bits) & changed);
    if (this.state !== 'closed') {
      for (const edge of edgesBetween(levels.outputs, outputs)) this.signal(edge);
      if (levels.inputs >= 0 && inputs !== levels.inputs) this.add(Kind.inputs, inputs);
    }
    this.inputs ??= inputs;
    this.levels = { inputs, outputs };
  }

  private signal(signal: Signal): void {
    this.add(Kind.signal, SIGNALS.indexOf(signal));
  }

  private add(kind: number, value: number, duration = 0): void {
    const row = this.table.add();
    const { columns } = this.table;
    columns.kind[row] = kind;
    columns.value[row] = value;
    columns.time[row] = this.time;
    columns.duration[row] = duration;
  }
}

async function readLine(path: string, name: string | undefined): Promise<[Events, TraceReader]> {
  const events = new Events(name, statOf(path)?.size ?? 0);
  const reader = new TraceReader([path]);
  const visit = (): boolean => {
    events.take(reader.frame);
    return true;
  };
  while (await reader.readBatch(visit));
  return [events, reader];
}

/** Reads the line that is `named`, or else the `likely` one, or else the first, and says what the trace lacks. */
export async function readEvents(
  path: string,
  named: string | undefined,
  likely: string | undefined,
  reporter: Warner,
) {
  let [events, reader] = await readLine(path, named);
  const isLikely = !named && likely !== undefined && events.names.has(likely);
  if (isLikely && likely !== events.name) [events, reader] = await readLine(path, likely);
  const { fault, drops } = reader;
  const [file, names] = [printable(path), alternatives([...events.names].slice(0, 8).map(printable))];
  if (events.names.size === 0)
    throw fault ?? new UsageError(`${file} has no serial frames; record the device with devcap capture serial`);
  if (events.name === undefined)
    throw new UsageError(`${file} has no line ${printable(named ?? '')}; give --line ${names}`);
  if (events.names.size > 1 && !named && !isLikely)
    reporter.warn(`${file} has ${events.names.size} lines, and the first is played; choose with --line ${names}`);
  if (fault) reporter.warn(`${fault.message}; the frames before that are played`);
  if (drops.total > 0)
    reporter.warn(`${file} lacks ${counted(drops.total, 'dropped frame')}, so requests or answers may be missing`);
  if (drops.unseen) reporter.warn(`${file} says that not all was seen: ${drops.unseen}`);
  for (const [name, count] of Object.entries(events.lacks) as [keyof typeof LACKS, number][])
    if (count > 0) reporter.warn(`${file} has ${LACKS[name](counted(count, 'frame'))}`);
  return events;
}
