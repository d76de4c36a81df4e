import { type CaptureInterface, Direction, Frame, LinkType } from '../../../capfile/frame.ts';
import { isPasswordMode, LOCAL_FLAGS, type Termios, type WindowSize } from '../../../linux/termios-flags.ts';
import { COMMON_HEADER_BYTES, DeviceFrameBuilder, TYPE_OFFSET } from '../../../protocols/devices/envelope.ts';
import {
  BODY_BYTES,
  Ending,
  MODE_WORDS,
  Offset,
  TtyDirection,
  TtyFlag,
  TtyType,
} from '../../../protocols/devices/tty/frame.ts';
import { summarize } from '../../../protocols/devices/tty/summary.ts';
import { ESC, MAX_SEQUENCE_BYTES, type Stream, Tokenizer } from '../../../protocols/devices/tty/tokenizer.ts';
import { asBuffer } from '../../../protocols/kit/bytes.ts';
import { MAX_LINE_PART_BYTES, OpenLine } from '../../kit/dialogue/open-line.ts';
import type { PRIVACY_OPTIONS } from '../../kit/dialogue/options.ts';
import { masked, PromptWatch } from '../../kit/dialogue/prompts.ts';
import type { OptionValues } from '../../kit/options/schema.ts';
import type { Sink } from '../../kit/source.ts';
import { editingKeys, quotesNext, signalOfKey } from './keys.ts';

export interface RecorderSettings {
  /** The interface's name and description. */
  readonly name: string;
  readonly description: string;
  /** The terminal's TERM, where it is known. */
  readonly term?: string;
  /** The encoding of its text, where that is known not to be UTF-8. */
  readonly charset?: string;
  /** Gives a frame the time of the event that is being recorded. */
  readonly clock: { stamp(frame: Frame): void };
  readonly options: OptionValues<typeof PRIVACY_OPTIONS>;
  /** Set where the bytes are taken from a program's reads and writes, and not from the terminal's side. */
  readonly programSide?: boolean;
  /** Set where no key is ever split over two calls, so that an ESC need not wait for what follows. */
  readonly wholeKeys?: boolean;
}

export type ExitStatus = { readonly code: number } | { readonly signal: number };

/** Input that ends in what is either a key or the start of a sequence. */
interface HeldInput {
  readonly data: Buffer;
  readonly pid: number;
  readonly time: Frame;
  readonly timer: NodeJS.Timeout;
}

const NOTHING: Buffer = Buffer.alloc(0);
const MAX_DATA_BYTES = 1 << 17;
const MAX_LABEL_BYTES = 128;
/** How long an ESC waits for the rest of a sequence. Programs that read one byte at a time need far less. */
const ESCAPE_WAIT_MS = 50;
const PCAP_DIRECTIONS = [Direction.unknown, Direction.inbound, Direction.outbound];

const label = (text: string): Buffer => Buffer.from(text).subarray(0, MAX_LABEL_BYTES);

/** The unfinished character or sequence at the end of `carried` and `data` together, in a buffer of its own. */
function unfinishedTail(carried: Buffer, data: Buffer, stream: Stream): Buffer {
  // ESC always starts afresh, so what came before one cannot matter.
  const bytes = carried.length === 0 || data.includes(ESC) ? data : Buffer.concat([carried, data]);
  const start = new Tokenizer(bytes, stream).unfinishedStart();
  return start === bytes.length ? NOTHING : Buffer.from(bytes.subarray(start, start + MAX_SEQUENCE_BYTES));
}

/** Turns what happens on one terminal into frames. A pid of 0 is unknown. Callers may reuse their bytes. */
export class TtyRecorder {
  readonly interface: CaptureInterface;
  private readonly builder = new DeviceFrameBuilder('tty', 'TTY');
  private readonly frame = new Frame();
  private readonly scratch = Buffer.alloc(Offset.body + MAX_LINE_PART_BYTES + MAX_SEQUENCE_BYTES);
  private readonly inputLine = new OpenLine();
  private readonly outputLine = new OpenLine();
  private readonly prompts: PromptWatch;
  private readonly term: Buffer;
  private readonly terminalFlags: number;
  private carriedInput = NOTHING;
  private carriedOutput = NOTHING;
  private held: HeldInput | undefined;
  private settings: Termios | undefined;
  private size: WindowSize | undefined;
  private quoting = false;
  private wasMasked = false;

  constructor(
    private readonly sink: Sink,
    private readonly setup: RecorderSettings,
  ) {
    const { name, description, term = '' } = setup;
    this.interface = sink.addInterface({ linkType: LinkType.exportedPdu, name, description });
    this.frame.interface = this.interface;
    this.prompts = new PromptWatch(setup.options);
    this.term = label(term);
    this.terminalFlags =
      (/^linux($|[-.\d])/.test(term) ? TtyFlag.linux : 0) | (setup.programSide ? TtyFlag.programSide : 0);
  }

  output(bytes: Uint8Array, pid = 0): void {
    this.prompts.output(bytes);
    for (let at = 0; at < bytes.length; at += MAX_DATA_BYTES) {
      const data = asBuffer(bytes.length > MAX_DATA_BYTES ? bytes.subarray(at, at + MAX_DATA_BYTES) : bytes);
      const header = this.begin(TtyType.data, pid, this.carriedOutput, this.outputLine.take(data));
      header[Offset.dir] = TtyDirection.output;
      this.write(header, data);
      this.carriedOutput = unfinishedTail(this.carriedOutput, data, 'output');
    }
  }

  /** Input is masked after the text of a password prompt, under the settings of one, and where the caller knows it to be `secret`. */
  input(bytes: Uint8Array, pid = 0, secret = false): void {
    const { options } = this.setup;
    if (options['no-input'] || bytes.length === 0) return;
    const hasSecretModes = secret || (this.settings !== undefined && isPasswordMode(this.settings));
    const masks = this.prompts.isSecret(bytes) || (hasSecretModes && !options['show-secrets']);
    // A mask hides the key that cancelled the line, if one did.
    if (this.wasMasked && !masks) this.inputLine.truncate();
    this.wasMasked = masks;
    for (let at = 0; at < bytes.length; at += MAX_DATA_BYTES) {
      const data = asBuffer(bytes.subarray(at, at + MAX_DATA_BYTES));
      if (masks) this.maskedInput(data, pid);
      else this.plainInput(data, pid);
    }
  }

  /** Input on its way to the line discipline, with the signals that its keys will raise there. */
  typed(bytes: Uint8Array): void {
    this.input(bytes, 0, false);
    const { settings } = this;
    if (!settings) return;
    for (const byte of bytes) {
      const signal = this.quoting ? undefined : signalOfKey(settings, byte);
      if (signal) this.signal(signal);
      this.quoting = !this.quoting && quotesNext(settings, byte);
    }
  }

  /** Records the settings, unless they are the ones that it recorded last. */
  termios(settings: Termios, pid = 0): void {
    const previous = this.settings ?? settings;
    const numbers = [...MODE_WORDS, 'ispeed', 'ospeed'] as const;
    const isSame = numbers.every((name) => settings[name] === previous[name]);
    if (this.settings && isSame && Buffer.compare(settings.cc, previous.cc) === 0) return;
    const header = this.begin(TtyType.termios, pid);
    for (const [index, word] of MODE_WORDS.entries()) {
      header.writeUInt32BE(settings[word] >>> 0, Offset.modes + 4 * index);
      header.writeUInt32BE(previous[word] >>> 0, Offset.previousModes + 4 * index);
    }
    header.writeUInt32BE(settings.ispeed, Offset.ispeed);
    header.writeUInt32BE(settings.ospeed, Offset.ospeed);
    header.set(settings.cc, Offset.cc);
    // The keys that left a pager or an editor do not begin the next command.
    if (settings.lflag & ~previous.lflag & LOCAL_FLAGS.icanon) this.inputLine.truncate();
    this.settings = { ...settings, cc: Uint8Array.from(settings.cc) };
    this.write(header);
  }

  /** Records the size with the terminal's TERM, unless it is the size that it recorded last. */
  resize({ rows, cols }: WindowSize, pid = 0): void {
    if (this.size?.rows === rows && this.size.cols === cols) return;
    this.size = { rows, cols };
    this.prompts.cursorLine.size = this.size;
    const header = this.begin(TtyType.resize, pid, this.term, label(this.setup.charset ?? ''));
    header.writeUInt16BE(rows, Offset.rows);
    header.writeUInt16BE(cols, Offset.cols);
    this.write(header);
  }

  signal(signal: number, pid = 0): void {
    const header = this.begin(TtyType.signal, pid);
    header[Offset.value] = signal;
    this.write(header);
  }

  /** `events` are `Flow` bits. */
  flow(events: number): void {
    const header = this.begin(TtyType.flow, 0);
    header[Offset.value] = events;
    this.write(header);
  }

  /** Marks a gap. What came before it continues nothing that comes after. */
  overflow(lostBytes = 0): void {
    const header = this.begin(TtyType.overflow, 0, NOTHING, this.takeUnfinished());
    header.writeUInt32BE(Math.min(lostBytes, 0xffff_ffff), Offset.value);
    this.write(header);
    this.carriedInput = NOTHING;
    this.carriedOutput = NOTHING;
    this.inputLine.truncate();
  }

  detach(pid = 0, reason = ''): void {
    this.write(this.begin(TtyType.detach, pid, label(reason), this.takeUnfinished()));
  }

  close(status?: ExitStatus, pid = 0): void {
    const header = this.begin(TtyType.close, pid, NOTHING, this.takeUnfinished());
    if (status)
      header.set('code' in status ? [Ending.exited, status.code] : [Ending.killed, status.signal], Offset.ending);
    this.write(header);
  }

  /** Writes an ESC that is still waiting, as a key. Recording anything but more input does the same. */
  flush(): void {
    this.release(TtyFlag.settled);
  }

  /** Output that no frame holds whole, and that no line end will complete. */
  private takeUnfinished(): Buffer {
    const bytes = this.outputLine.isSplit ? this.outputLine.bytes : NOTHING;
    this.outputLine.truncate();
    return bytes;
  }

  private release(flags: number): void {
    const { held } = this;
    if (!held) return;
    this.held = undefined;
    clearTimeout(held.timer);
    this.writeInput(held.data, held.pid, flags, held.time);
  }

  private maskedInput(data: Buffer, pid: number): void {
    this.flush();
    this.carriedInput = NOTHING;
    this.writeInput(masked(data), pid, TtyFlag.masked);
  }

  private plainInput(data: Buffer, pid: number): void {
    // An ESC and a letter in two reads are two keys, as when someone leaves vi's insert mode.
    const continues = this.held?.data.at(-1) !== ESC || '[O]P\\'.includes(String.fromCharCode(data[0]));
    this.release(continues ? 0 : TtyFlag.settled);
    const tail = (stream: Stream): number => unfinishedTail(this.carriedInput, data, stream).length;
    if (tail('input') === tail('settled')) this.writeInput(data, pid, 0);
    else if (this.setup.wholeKeys) this.writeInput(data, pid, TtyFlag.settled);
    else {
      const time = new Frame();
      this.setup.clock.stamp(time);
      this.held = { data: Buffer.from(data), pid, time, timer: setTimeout(() => this.flush(), ESCAPE_WAIT_MS) };
    }
  }

  private writeInput(data: Buffer, pid: number, flags: number, time?: Frame): void {
    const { inputLine } = this;
    const keys = editingKeys(this.settings, this.setup.programSide);
    const header = this.begin(TtyType.data, pid, this.carriedInput, inputLine.take(data, keys));
    // The Escape key would otherwise be read as Alt with the next one.
    if (flags & TtyFlag.settled && data.at(-1) === ESC) inputLine.truncate(inputLine.bytes.length - 1);
    header[Offset.dir] = TtyDirection.input;
    header[Offset.flags] |= flags;
    this.write(header, data, time);
    this.carriedInput = unfinishedTail(this.carriedInput, data, flags & TtyFlag.settled ? 'settled' : 'input');
  }

  /** A header with the type's own part left zero. `tail` follows that part. */
  private begin(type: number, pid: number, extra = NOTHING, tail = NOTHING): Buffer {
    this.flush();
    const tailAt = Offset.body + BODY_BYTES[type];
    const extraAt = tailAt + tail.length;
    const header = this.scratch.fill(0, 0, tailAt).subarray(0, extraAt + extra.length);
    header[TYPE_OFFSET] = type;
    header[Offset.flags] = this.terminalFlags;
    header.writeUInt16BE(extra.length, Offset.extraLength);
    header.writeUInt32BE(pid, Offset.pid);
    header.set(tail, tailAt);
    header.set(extra, extraAt);
    return header;
  }

  private write(header: Buffer, data = NOTHING, time?: Frame): void {
    const { frame } = this;
    if (time) [frame.seconds, frame.nanoseconds] = [time.seconds, time.nanoseconds];
    else this.setup.clock.stamp(frame);
    frame.flags = PCAP_DIRECTIONS[header[Offset.dir]];
    const info = summarize(header, data);
    frame.setBytes(this.builder.build(header[TYPE_OFFSET], info, header.subarray(COMMON_HEADER_BYTES), data));
    this.sink.write(frame);
  }
}
