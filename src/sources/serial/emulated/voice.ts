import type { Timer } from '../line/idle-timer.ts';
import type { InputWatch, ProgramEnd } from '../line/port.ts';
import type { DeviceClock } from './clocks.ts';

/** A program sets its port and discards its input just after opening it. Over RFC 2217, pyserial sleeps between the steps. */
const SETTLE_MS = { watched: 20, unwatched: 120 } as const;
/** How much later than on the bench a program may discard its input, and still get what came after that. */
const LATENESS_MS = 50;
/** A program that says nothing for so long after discarding its input is waiting for the device. */
const WAITING_MS = 250;
/** At full speed: how often a reader is looked at, and how long before it gets a queue's worth that it has not asked for. */
const READER = { pollMs: 2, patienceMs: 100, queueBytes: 4000, mostBytes: 1 << 16 } as const;
const MOST_UNREAD = 4096;
const PIECES_PER_TURN = 256;
/** A timer would be later than this is early. */
const EARLY_MS = 0.5;

export interface Piece {
  /** Milliseconds after its track began, at speed 1. */
  readonly at: number;
  readonly bytes: Uint8Array;
  /** The device's modem lines from now on. */
  readonly lines?: number;
  /** Its place in the recording. */
  readonly order?: number;
  /** The earliest time, by the device's clock, where something is to come first. */
  heldUntil?(): number;
}

/** Answers follow one another. An aside, such as a banner, and a periodic stream go on beside them. */
export type TrackKind = 'answer' | 'aside' | 'periodic';

interface Track {
  readonly kind: TrackKind;
  readonly number: number;
  readonly rest: Iterator<Piece>;
  /** Set on an answer to the request that came next in the recording, before which the unasked had been said. */
  readonly isInOrder: boolean;
  head: Piece;
  start: number;
}

interface Sent {
  readonly piece: Piece;
  readonly kind: TrackKind;
  /** When it would have come at speed 1. */
  readonly time: number;
}

/** Says a device's pieces, each at its time. At speed 0 the program's reading sets the pace of what is unasked. */
export class Voice {
  isPaused = false;
  private answers: Track[] = [];
  private unasked: Track[] = [];
  private tracks = 0;
  private readonly timer: Timer;
  private isWoken = false;
  private end: Pick<ProgramEnd, 'isIdle'> | undefined;
  private watch: InputWatch | undefined;
  /** Whether the program has yet to write since it opened the port. */
  private isOpening = false;
  private settledAt = 0;
  /** The unasked pieces that have been sent since the program was last seen to read. */
  private unread: Sent[] = [];
  /** Holds discarded pieces, which are said again unless the program speaks first. */
  private doubtful: Track | undefined;
  private flow = { sent: 0, allowed: 0, since: 0 };

  constructor(
    readonly clock: DeviceClock,
    readonly speed: number,
    private readonly send: (piece: Piece) => void,
  ) {
    this.timer = clock.timer(() => this.speak());
  }

  /** How many answers and asides are still to be said. */
  get waiting(): number {
    return this.answers.length + this.unasked.length;
  }

  get isAnswering(): boolean {
    return this.answers.length > 0;
  }

  /** Names a real program's end of the line. */
  speakTo(end: ProgramEnd): void {
    this.end = end;
    this.watch = end.watchInput?.(() => this.sayAgain());
  }

  say(kind: TrackKind, pieces: Iterable<Piece>, isInOrder = false): Track | undefined {
    const rest = pieces[Symbol.iterator]();
    const first = rest.next();
    if (first.done) return undefined;
    const track = { kind, number: this.tracks++, rest, isInOrder, head: first.value, start: this.clock.ms };
    (kind === 'answer' ? this.answers : this.unasked).push(track);
    this.wake();
    return track;
  }

  /** The tap records a request after it has passed it on, so an answer must wait for the end of that call. */
  wake(): void {
    if (this.isWoken) return;
    this.isWoken = true;
    queueMicrotask(() => this.speak());
  }

  opened(): void {
    this.isOpening = true;
    this.adjusted();
  }

  /** The program has changed something about its port. */
  adjusted(): void {
    if (this.end && this.isOpening && this.flow.sent === 0)
      this.settledAt = this.clock.ms + SETTLE_MS[this.watch ? 'watched' : 'unwatched'];
  }

  /** The program says that it has discarded its input. */
  flushed(): void {
    this.adjusted();
    if (!this.watch && this.isOpening) this.sayAgain();
  }

  /** The program has written, and `react` is what the device makes of it. */
  hear(react: () => void, answersAtOnce: boolean): void {
    this.isOpening = false;
    if (this.doubtful) this.unasked = this.unasked.filter((track) => track !== this.doubtful);
    if (this.doubtful) this.settledAt = 0;
    this.doubtful = undefined;
    this.isWoken ||= answersAtOnce;
    react();
    if (answersAtOnce) this.speak();
  }

  /** Forgets all that was still to be said. */
  hush(): void {
    [this.answers, this.unasked, this.unread] = [[], [], []];
    this.flow = { sent: 0, allowed: 0, since: 0 };
    this.timer.stop();
  }

  /** What the program discarded unread comes again, if on the bench it would have come only now. */
  private sayAgain(): void {
    const { speed, watch } = this;
    const now = this.clock.ms;
    const lost = watch?.hasRead() ? [] : this.unread;
    // The latest piece may have come just after the flush.
    if (watch && !this.end?.isIdle) lost.pop();
    const isOwed = ({ kind, time }: Sent): boolean =>
      watch !== undefined && (now < time + LATENESS_MS || (speed === 0 && kind === 'periodic'));
    const again = (pieces: Sent[]): Track | undefined =>
      this.say(
        'aside',
        pieces.map(({ piece: { bytes, order } }) => ({ at: 0, bytes, order })),
      );
    [this.unread, this.flow] = [[], { sent: 0, allowed: 0, since: now }];
    const doubtful = speed === 0 ? again(lost.filter((sent) => !isOwed(sent))) : undefined;
    again(lost.filter(isOwed));
    this.doubtful = doubtful ?? this.doubtful;
    if (doubtful) this.settledAt = now + WAITING_MS;
  }

  private speak(): void {
    this.isWoken = false;
    for (let said = 0; !this.isPaused; said++) {
      const now = this.clock.ms;
      const [track, due] = this.next(now);
      if (!track) return void this.timer.stop();
      if (due > now + EARLY_MS || said === PIECES_PER_TURN) return void this.timer.restart(due - now);
      this.advance(track, now);
    }
  }

  /** The track whose piece is next, and its time. */
  private next(now: number): [track: Track | undefined, due: number] {
    const answer = this.answers.at(0);
    let [next, soonest] = [answer, answer ? Math.max(now, this.timeOf(answer)) : Number.POSITIVE_INFINITY];
    const isAnswerDue = soonest <= now + EARLY_MS;
    for (const track of this.unasked) {
      const isOverdue = answer !== undefined && isAnswerDue && this.precedes(track, answer);
      if (answer && !isOverdue && (isAnswerDue || (track.kind === 'aside' && track.number === answer.number + 1)))
        continue;
      const due = isOverdue ? now : Math.max(now, this.unaskedTime(track, now));
      const isFirst = !next || next === answer || rank(track) < rank(next);
      if (due < soonest || (due === soonest && isFirst)) [next, soonest] = [track, due];
    }
    return [next, soonest];
  }

  private precedes({ kind, number, head }: Track, answer: Track): boolean {
    if (kind === 'aside') return number < answer.number && (this.speed === 0 || answer.isInOrder);
    return this.speed === 0 && answer.isInOrder && head.order !== undefined && head.order < (answer.head.order ?? 0);
  }

  private timeOf({ start, head }: Track): number {
    return start + (this.speed === 0 ? 0 : head.at / this.speed);
  }

  private unaskedTime(track: Track, now: number): number {
    const { bytes, heldUntil } = track.head;
    if (bytes.length === 0) return this.timeOf(track);
    const time = Math.max(this.timeOf(track), this.settledAt, heldUntil?.() ?? 0);
    return time > now || this.speed !== 0 || this.hasRoom(now) ? time : now + READER.pollMs;
  }

  /** The more that a program has read, the more may wait for it. */
  private hasRoom(now: number): boolean {
    const { flow } = this;
    if (flow.sent < flow.allowed) return true;
    if (this.end?.isIdle ?? true) {
      flow.allowed = flow.sent + 1 + Math.min(flow.sent / 16, READER.mostBytes);
      flow.since = now;
      return true;
    }
    return now - flow.since > READER.patienceMs && flow.sent < flow.allowed + READER.queueBytes;
  }

  private advance(track: Track, now: number): void {
    const { head: piece, kind } = track;
    const next = track.rest.next();
    if (!next.done) track.head = next.value;
    else if (kind !== 'answer') this.unasked = this.unasked.filter((each) => each !== track);
    else {
      this.answers.shift();
      if (this.answers.length > 0) this.answers[0].start = now;
    }
    if (kind !== 'answer' && this.end) {
      if (this.watch?.hasRead() || this.unread.length === MOST_UNREAD) this.unread = [];
      if (piece.bytes.length > 0) this.unread.push({ piece, kind, time: track.start + piece.at });
      this.flow.sent += piece.bytes.length;
    }
    this.send(piece);
  }
}

const rank = ({ head }: Track): number => head.order ?? head.at;
