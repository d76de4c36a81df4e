// A character device whose data comes when it will: input events, HID reports, and any driver that is not known.
import { WHENCE } from '../../../../protocols/devices/dev/arguments.ts';
import { counted } from '../../../../support/printable.ts';
import { fail, type OpenFile } from '../model.ts';
import { type Handle, RecordedDevice, type Request, readText } from './device.ts';
import type { Exchange } from './recording.ts';

/** Reads that follow each other so closely are one reply. */
const REPLY_GAP_NS = 50e6;
/** One of their reads gives one message, and drops what does not fit. */
const OF_MESSAGES = /^(?:hidraw|tun|kmsg|uhid)$/;
const INPUT_MAJOR = 13;
const FIRST_EVENT_MINOR = 64;
/** An input event is two longs of time, and then these bytes. */
const EVENT_TAIL_BYTES = 8;

/** The recorded reads that followed an open, or a command. */
interface Run {
  readonly time: number;
  readonly reads: Exchange[];
}

/** Reads that are on their way to the program. */
class Playing {
  at = 0;
  /** How much of the present one the program has had. */
  done = 0;

  /** `origin` is the world's time at which the recording's was 0. */
  constructor(
    readonly reads: readonly Exchange[],
    readonly origin: number,
  ) {}

  get next(): Exchange | undefined {
    return this.reads[this.at];
  }
}

const seeking = (file: Handle, offset: number): Request => ({ op: 'seek', file, names: [`seek to ${offset}`] });
const isEnd = (read: Exchange): boolean => read.errno !== undefined || read.long('result') === 0;

/** Input events as a program with longs of another size has them. */
function withLongs(events: Buffer, from: number, to: number): Buffer {
  if (from === to) return events;
  const pieces: Buffer[] = [];
  for (let at = 0; at < events.length; at += 2 * from + EVENT_TAIL_BYTES) {
    for (const long of [at, at + from]) pieces.push(Buffer.concat([events.subarray(long, long + 4)], to));
    pieces.push(events.subarray(at + 2 * from, at + 2 * from + EVENT_TAIL_BYTES));
  }
  return Buffer.concat(pieces);
}

export class Stream extends RecordedDevice {
  /** What came unasked, for each recorded file that read any. The program's files get them in turn. */
  private readonly unasked: Run[] = [];
  private readonly replies = new Map<Exchange, Run>();
  private readonly recorded = new Map<Handle, Run>();
  private asking: Run | undefined;
  /** Whether the recorded program ever waited in vain, and whether it ever got EAGAIN. */
  private hasWaited = false;
  private hasRetried = false;
  /** Whether it chose what to read by seeking. */
  private hasPlaces = false;
  private hasReads = false;

  private readonly readers = new Map<Handle, { readonly opened: number; playing?: Playing }>();
  private readonly queue: Playing[] = [];
  private readonly played = new Set<Run>();
  private claimed = 0;

  private get isInput(): boolean {
    return this.device.major === INPUT_MAJOR;
  }

  override learn(exchange: Exchange, file: Handle): void {
    const { op, time } = exchange;
    const began = op === 'open' ? time : time - exchange.long('time');
    const own = this.recorded.get(file) ?? { time: began, reads: [] };
    this.recorded.set(file, own);
    this.hasReads ||= op === 'read';
    if (op === 'open' && this.asking?.reads.length) this.asking = undefined;
    if (op === 'seek' && !exchange.errno && exchange.arguments.whence === WHENCE.SEEK_SET) {
      this.hasPlaces = true;
      this.remember(seeking(file, exchange.long('offset')), exchange);
    } else if (op !== 'read') super.learn(exchange, file);
    else if (exchange.errno === 'EAGAIN') this.hasRetried = true;
    else if (exchange.errno === 'EINTR') this.hasWaited = true;
    // Neither says anything of the device, only of the program's buffer.
    else if (exchange.long('size') > 0 && !(this.isInput && exchange.errno === 'EINVAL')) {
      const run = this.asking ?? own;
      if (run === own && own.reads.length === 0) this.unasked.push(own);
      this.hasWaited ||= began < run.time;
      run.reads.push(exchange);
    }
  }

  override open(file: OpenFile): void {
    super.open(file);
    this.stateOf(file);
  }

  close(file: Handle): void {
    this.readers.delete(file);
  }

  override seek(file: OpenFile, offset: number, whence: number): number {
    const isPlacing = this.hasPlaces && whence === WHENCE.SEEK_SET;
    return isPlacing ? this.ask(seeking(file, offset)).long('result') : super.seek(file, offset, whence);
  }

  readyAt(file: OpenFile): number {
    // Programs wait for a clock's tick in poll, of which a trace has nothing, and often do not read it.
    if (this.driver === 'rtc' && !this.hasReads) return 0;
    return this.dueOf(this.sourceOf(file));
  }

  override read(file: OpenFile, size: number): Uint8Array {
    if (size === 0) return Buffer.alloc(0);
    const { world, referee } = this.setting;
    const source = this.sourceOf(file);
    const first = source?.next;
    if (!source || !first) {
      if (this.hasWaited || this.hasRetried || file.has('O_NONBLOCK')) return file.wait();
      return referee.refuse(
        `${file.path}: no recorded answer to ${readText(size)}; the recording has no more data here`,
      );
    }
    // A program that never got EAGAIN must not get it now for being a little quicker.
    const slack = file.has('O_NONBLOCK') && !this.hasRetried ? REPLY_GAP_NS : 0;
    if (this.dueOf(source) > world.time + slack) file.wait();
    const state = this.stateOf(file);
    if (!state.playing && !this.queue.includes(source)) {
      state.playing = source;
      this.claimed++;
    }
    if (!isEnd(first)) return this.gather(file, source, first, size);
    first.isUsed = true;
    // An end of file or an error that nothing followed stays.
    if (source.at < source.reads.length - 1) source.at++;
    return first.errno ? fail(first.errno) : Buffer.alloc(0);
  }

  override finish(): void {
    const { referee } = this.setting;
    const reads = referee.isStrict ? [...this.unasked, ...this.replies.values()].flatMap((run) => run.reads) : [];
    const unread = reads.reduce((sum, read) => sum + (read.isUsed || isEnd(read) ? 0 : read.long('result')), 0);
    if (unread > 0)
      referee.say(`${this.device.path}: --strict: the program left ${counted(unread, 'recorded byte')} unread`);
  }

  protected override advance(request: Request, exchange: Exchange): void {
    super.advance(request, exchange);
    if (this.isInput || !this.isCommand(exchange)) return;
    if (!this.isLive) {
      this.asking = { time: exchange.time, reads: [] };
      this.replies.set(exchange, this.asking);
      return;
    }
    const run = this.replies.get(exchange);
    if (!run?.reads.length) return;
    const { reads } = run;
    const pause = reads.findIndex((read, index) => index > 0 && read.time - reads[index - 1].time > REPLY_GAP_NS);
    // What came long after the reply came unasked, and comes only once.
    const again = this.played.has(run) && pause > 0 ? reads.slice(0, pause) : reads;
    this.played.add(run);
    this.queue.push(new Playing(again, this.setting.world.time - this.scaled(run.time)));
  }

  private scaled(time: number): number {
    return this.setting.speed > 0 ? time / this.setting.speed : 0;
  }

  private dueOf(source: Playing | undefined): number {
    return source?.next ? source.origin + this.scaled(source.next.time) : Number.POSITIVE_INFINITY;
  }

  private stateOf(file: Handle) {
    const state = this.readers.get(file) ?? { opened: this.setting.world.time };
    this.readers.set(file, state);
    return state;
  }

  /** Where a file's next read comes from. */
  private sourceOf(file: Handle): Playing | undefined {
    const isSpent = ({ next, at, reads }: Playing): boolean =>
      !next || (at === reads.length - 1 && isEnd(next) && next.isUsed);
    while (this.queue.length > 1 && isSpent(this.queue[0])) this.queue.shift();
    const { opened, playing } = this.stateOf(file);
    const own = playing ?? this.nextUnasked(opened);
    const [reply] = this.queue;
    if (!reply?.next) return own;
    return own && !isSpent(own) && this.dueOf(own) <= this.dueOf(reply) ? own : reply;
  }

  /** After the last, a text that had an end comes again, as from a file. Of events there comes only their error. */
  private nextUnasked(opened: number): Playing | undefined {
    const run = this.unasked[this.claimed] ?? this.unasked.at(-1);
    if (!run) return undefined;
    const last = run.reads[run.reads.length - 1];
    if (this.claimed < this.unasked.length || (isEnd(last) && !last.errno && !this.isInput))
      return new Playing(run.reads, opened - this.scaled(run.time));
    return isEnd(last) ? new Playing([last], opened - this.scaled(last.time)) : undefined;
  }

  private gather(file: OpenFile, source: Playing, first: Exchange, size: number): Buffer {
    const hasEvents = this.isInput && this.device.minor >= FIRST_EVENT_MINOR;
    const from = first.layout.longBytes;
    const to = hasEvents ? file.longBytes : from;
    const unit = hasEvents ? 2 * to + EVENT_TAIL_BYTES : 1;
    // In a larger buffer, what is due joins: any events, and other data that the recorded buffer had no room for.
    let joins = !OF_MESSAGES.test(this.driver) && size > first.long('size');
    const pieces: Buffer[] = [];
    let room = size < unit ? fail('EINVAL') : size - (size % unit);
    for (let read: Exchange | undefined = first; read && room > 0; read = source.next) {
      if (read !== first && (!joins || isEnd(read) || this.dueOf(source) > this.setting.world.time)) break;
      if (!read.isWhole) source.at++;
      const data = withLongs(this.dataOf(file, read), from, to).subarray(source.done);
      pieces.push(data.subarray(0, room));
      if (data.length > room && !OF_MESSAGES.test(this.driver)) source.done += room;
      else [read.isUsed, source.at, source.done] = [true, source.at + 1, 0];
      room -= data.length;
      joins &&= this.isInput || read.long('result') === read.long('size');
    }
    return Buffer.concat(pieces);
  }
}
