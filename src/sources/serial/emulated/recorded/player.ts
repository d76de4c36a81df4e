import { commonLength } from '../../../../support/suggest.ts';
import { MASK } from '../../../kit/dialogue/prompts.ts';
import {
  BEGUN,
  Device,
  isLineEnd,
  isText,
  type Quote,
  type Reading,
  SIGNALS,
  type Signal,
  type Stage,
} from '../device.ts';
import type { Piece } from '../voice.ts';
import type { Events } from './events.ts';
import { type Exchanges, NONE } from './exchanges.ts';
import type { Turns } from './turns.ts';

/** How long a request that is also the start of a longer one waits, by whether it came next in the recording. */
const PATIENCE_MS = { expected: 40, other: 120 } as const;
/** After so many requests in their order, each in one write, the next one is taken at its word. */
const TRUSTED_STREAK = 3;
/** What comes so long after the start of an answer holds back no other answer. */
const LONGEST_ANSWER_MS = 500;
/** A frame stays whole, so that filters and rules find it again. Only a very long one is said in slices, as its bytes came. */
const SLICE_MS = 20;
const LONGEST_WHOLE_MS = 500;
/** How much later than on the bench a request may come, before the periodic messages that followed it go on without it. */
const HOLD_MS = { late: 200, most: 2000 } as const;
/** A traced program's answer was there before it was read, so it must not be late for a read at the same time. */
const TRACED_HASTE = 0.9;
/** How much longer than on the bench a program may take to reset the device. */
const PASSIVE_MS = 1000;
const MOST_COMPARED = 2000;

/** Plays the device's side of a recording. */
export class Player extends Device {
  private made = 0;
  private streak = 0;
  private hasStrayed = false;
  /** The latest exchange to be used, and when. */
  private mark = { exchange: 0, time: 0 };
  /** The `mark` at which the periodic messages gave up waiting for the program. */
  private abandoned: unknown;
  /** A program that only listens still gets what followed the reset, as opening a real port raises DTR. */
  private readonly passive = this.stage.voice.clock.timer(() => {
    const reset = this.mark.exchange + 1;
    this.stage.voice.say('aside', this.piecesAfter(reset, this.use(reset, false, false)));
  });
  private readonly masked: number[] = [];

  constructor(
    stage: Stage,
    private readonly events: Events,
    private readonly exchanges: Exchanges,
    private readonly turns: Turns,
  ) {
    super(stage);
    const { end } = exchanges.table.columns;
    let exchange = 0;
    for (const [from, to] of events.masked) {
      while (end[exchange] <= from) exchange++;
      for (let each = exchange; each < exchanges.count && exchanges.startOf(each) < to; each++)
        if (turns.requests[each] === each && exchanges.requestOf(each).includes(MASK)) this.masked.push(each);
    }
  }

  signal(signal: Signal): void {
    this.passive.stop();
    const first = this.turns.signals.get(SIGNALS.indexOf(signal));
    if (first === undefined) return;
    // Closing a port lowers DTR, which can use up a turn of the next session's.
    const next = this.mark.exchange + 1;
    const exchange = signal !== 'open' && this.turns.requests[next] === first ? next : this.turns.inTurn(first);
    this.stage.voice.say('aside', this.piecesAfter(exchange, this.use(exchange)));
    if (signal === 'open' && this.exchanges.hasPeriodic) this.stage.voice.say('periodic', this.periodicAfter(exchange));
    const { time } = this.exchanges.table.columns;
    if (signal === 'open' && this.stage.hasSignals && this.isReset(exchange + 1))
      this.passive.restart(time[exchange + 1] - time[exchange] + PASSIVE_MS);
  }

  override settle(cause: 'write' | 'pause' | 'end'): void {
    this.passive.stop();
    super.settle(cause);
    if (cause !== 'end' || !this.stage.isStrict) return;
    const { exchanges, turns } = this;
    const requests = turns.requests.map((_, exchange) => exchange).filter((exchange) => exchanges.isRequest(exchange));
    const unmade = requests.filter((exchange) => !turns.isUsed[exchange]);
    if (unmade.length > 0) this.stage.complaints.unmade(unmade.length, requests.length, exchanges.quote(unmade[0]));
  }

  protected read(bytes: Buffer): Reading | undefined {
    const { exchanges, turns } = this;
    const { expected } = turns;
    const found = turns.tree.find(bytes);
    const start = exchanges.startOf(expected);
    const own = expected === NONE ? Number.POSITIVE_INFINITY : exchanges.startOf(expected + 1) - start;
    const common = expected === NONE ? 0 : commonLength(bytes, exchanges.tx.subarray(start));
    const isTrusted = this.stage.isStrict || (this.isOneWrite && this.streak >= TRUSTED_STREAK && found.length === own);
    // Where the bytes go on as the recording does, a longer request that they also begin with is chance.
    if (common >= own && (isTrusted || (common > found.length && !found.isBegun)))
      return this.reading(turns.requests[expected], own, 0);
    if (this.stage.isStrict && common === bytes.length) return BEGUN;
    const secret = this.readSecret(bytes);
    if (found.request === NONE || (secret && secret.length > found.length))
      return secret ?? (found.isBegun ? BEGUN : undefined);
    if (!found.isBegun) return this.reading(found.request, found.length, 0);
    const isSilent = exchanges.answerOf(turns.inTurn(found.request), 1).length === 0;
    const { began, time } = exchanges.table.columns;
    const typing = common === bytes.length && common < own ? time[expected] - began[expected] : 0;
    const isExpected = common >= own && found.length === own;
    const patience = PATIENCE_MS[isExpected ? 'expected' : 'other'];
    return this.reading(found.request, found.length, isSilent && !isExpected ? BEGUN.waitMs : patience + typing);
  }

  protected echoes(bytes: Buffer): boolean {
    const { exchanges, turns } = this;
    const { expected } = turns;
    const isExpected = expected !== NONE && commonLength(bytes, exchanges.requestOf(expected)) === bytes.length;
    const { sample, isBegun } = turns.tree.find(bytes);
    if (!isExpected && !isBegun) return false;
    const exchange = isExpected ? expected : turns.inTurn(sample);
    const wasTyped =
      exchanges.pieces.columns.time[exchanges.pieceOf(exchange)] < exchanges.table.columns.time[exchange];
    const isRepeated = commonLength(bytes, exchanges.answerOf(exchange, bytes.length)) === bytes.length;
    return (
      isRepeated &&
      this.isEchoed(exchange) &&
      (wasTyped || this.isEchoed(turns.latest === NONE ? expected : turns.latest))
    );
  }

  protected miss(request: Buffer, isIncomplete: boolean): void {
    const known = (): Quote[] => {
      const { exchanges, turns } = this;
      const likely = [turns.expected, turns.tree.find(request).sample].filter((exchange) => exchange !== NONE);
      for (let exchange = 0; exchange < exchanges.count && likely.length < MOST_COMPARED; exchange++)
        if (turns.requests[exchange] === exchange && exchanges.isRequest(exchange)) likely.push(exchange);
      return likely.map((exchange) => exchanges.quote(exchange));
    };
    this.streak = 0;
    this.stage.complaints.unknown(request, known, isIncomplete);
  }

  /** A star in a masked request stands for any byte of a line, though only where the recording asked for a secret. */
  private readSecret(bytes: Buffer): Reading | undefined {
    const { exchanges, turns } = this;
    let begun: Reading | undefined;
    for (const request of this.masked) {
      const mask = exchanges.requestOf(request);
      const before = exchanges.neighbour(request, -1);
      const isAsked =
        turns.requests[turns.expected] === request || turns.requests[before] === turns.requests[turns.latest];
      const fits = (byte: number, at: number): boolean => byte === mask[at] || (mask[at] === MASK && !isLineEnd(byte));
      if ((mask[0] === MASK && !isAsked) || !bytes.subarray(0, mask.length).every(fits)) continue;
      if (bytes.length >= mask.length) return this.reading(request, mask.length, 0);
      begun = BEGUN;
    }
    return begun;
  }

  /** Whether a request is a line, and its answer starts with that line. */
  private isEchoed(exchange: number): boolean {
    if (exchange === NONE) return false;
    const request = this.exchanges.requestOf(exchange);
    const length = request.findIndex((byte) => !isText(byte));
    if (length <= 0 || !isLineEnd(request[length])) return false;
    const answer = this.exchanges.answerOf(exchange, length + 1);
    return commonLength(request, answer) >= length && (isLineEnd(answer[length]) || answer.length === length);
  }

  /** Whether an exchange is a signal other than the open. */
  private isReset(exchange: number): boolean {
    const { exchanges } = this;
    return exchange < exchanges.count && exchanges.table.columns.signal[exchange] > SIGNALS.indexOf('open');
  }

  private reading(request: number, length: number, waitMs: number): Reading {
    return { length, waitMs, take: (echoed) => this.answer(request, echoed) };
  }

  private answer(request: number, echoed: number): void {
    const { exchanges, turns, stage } = this;
    const { expected } = turns;
    const [exchange, isFollowing] = turns.choose(request);
    const isInOrder = exchange === expected;
    this.made++;
    if (stage.isStrict && !isInOrder && !this.hasStrayed)
      stage.complaints.outOfOrder(
        exchanges.quote(exchange),
        expected === NONE ? undefined : exchanges.quote(expected),
        this.made,
      );
    this.hasStrayed ||= !isInOrder;
    this.streak = isInOrder && this.isOneWrite ? this.streak + 1 : 0;
    const skipped =
      echoed && Math.min(echoed, commonLength(exchanges.requestOf(exchange), exchanges.answerOf(exchange, echoed)));
    const pieces = this.piecesAfter(exchange, this.use(exchange, isFollowing), skipped);
    const [answer, own]: [Piece[], number] = [[], exchanges.pieceOf(exchange + 1)];
    let next = pieces.next();
    for (; !next.done; next = pieces.next()) {
      const { at, order = 0 } = next.value;
      if (order >= own || at - (answer[0]?.at ?? at) > LONGEST_ANSWER_MS) break;
      answer.push(next.value);
    }
    stage.voice.say('answer', answer, isInOrder);
    if (!next.done) stage.voice.say('aside', startingWith(next.value, pieces));
  }

  /** Gives the exchange at which its pieces end. Signals that cannot reach the device are taken to come as they did. */
  private use(exchange: number, isFollowing = false, hasSignals = this.stage.hasSignals): number {
    const { exchanges, turns, stage } = this;
    const isRepeat = turns.isUsed[exchange] && exchanges.isRequest(exchange);
    turns.use(exchange, isFollowing);
    this.mark = { exchange, time: stage.voice.clock.ms };
    if (exchanges.hasPeriodic) stage.voice.wake();
    let end = exchange + 1;
    if (!hasSignals && !isRepeat) for (; this.isReset(end); end++) turns.use(end);
    return end;
  }

  private *piecesAfter(exchange: number, until: number, skipped = 0): Generator<Piece> {
    const { exchanges } = this;
    const { start, end, lines, isPeriodic, time, duration } = exchanges.pieces.columns;
    const origin = exchanges.table.columns.time[exchange];
    const haste = this.events.isTraced ? TRACED_HASTE : 1;
    for (let order = exchanges.pieceOf(exchange), left = skipped; order < exchanges.pieceOf(until); order++) {
      if (isPeriodic[order]) continue;
      const bytes = exchanges.rx.subarray(Math.min(end[order], start[order] + left), end[order]);
      left -= end[order] - start[order] - bytes.length;
      const timeAt = (share: number): number =>
        haste * Math.max(0, time[order] - (1 - share) * duration[order] - origin);
      if (lines[order] !== NONE) yield { at: timeAt(1), bytes, order, lines: lines[order] };
      const isWhole = this.stage.voice.speed === 0 || duration[order] < LONGEST_WHOLE_MS;
      const slices = Math.min(bytes.length, isWhole ? 1 : 1 + Math.floor(duration[order] / SLICE_MS));
      // A program may be waiting only for the first byte.
      const share = duration[order] > SLICE_MS ? SLICE_MS / duration[order] : 1;
      for (let slice = 0; slice < slices; slice++) {
        const [from, to] = [slice, slice + 1].map((edge) => Math.floor((edge * bytes.length) / slices));
        yield { at: timeAt(slices === 1 ? share : slice / (slices - 1)), bytes: bytes.subarray(from, to), order };
      }
    }
  }

  private *periodicAfter(opening: number): Generator<Piece> {
    const { exchanges } = this;
    const { start, end, isPeriodic, time } = exchanges.pieces.columns;
    const origin = exchanges.table.columns.time[opening];
    const { speed } = this.stage.voice;
    for (let exchange = opening; exchange < exchanges.count; exchange++)
      for (let order = exchanges.pieceOf(exchange); order < exchanges.pieceOf(exchange + 1); order++) {
        if (!isPeriodic[order]) continue;
        const heldUntil = speed === 0 || speed > 1 ? () => this.heldUntil(exchange, time[order]) : undefined;
        yield { at: time[order] - origin, bytes: exchanges.rx.subarray(start[order], end[order]), order, heldUntil };
      }
  }

  /** When time runs fast, a message waits for the request that it followed, unless the program has stopped asking. */
  private heldUntil(exchange: number, recorded: number): number {
    const { mark } = this;
    if (this.turns.isUsed[exchange] || this.abandoned === mark) return 0;
    const wait = recorded - this.exchanges.table.columns.time[mark.exchange] + HOLD_MS.late;
    const time = mark.time + Math.min(wait, HOLD_MS.most);
    if (time <= this.stage.voice.clock.ms + 1) this.abandoned = mark;
    return time;
  }
}

function* startingWith<Item>(first: Item, rest: Iterable<Item>): Generator<Item> {
  yield first;
  yield* rest;
}
