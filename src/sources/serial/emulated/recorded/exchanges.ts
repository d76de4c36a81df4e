import { isLineEnd, isText, PROMPT_BYTES, type Quote, SIGNALS } from '../device.ts';
import { type Events, Kind } from './events.ts';
import { periodicSpans } from './periodic.ts';
import { Table } from './table.ts';

export const NONE = -1;
const LONGEST_LINE = 1024;
/** Before binary data, a shorter one may be chance. */
const SHORTEST_LINE = 4;
/** A signal so soon after a request is part of asking. */
const TURNAROUND_MS = 50;
const [RETURN, NEWLINE] = Buffer.from('\r\n');

/** A recording, cut into what the program did, a request or a signal, and the pieces that the device said after each. */
export class Exchanges {
  readonly tx: Buffer;
  readonly rx: Buffer;
  /** `end` is where the request ends in `tx`, and `time` is that of its last frame. `piece` is the first that follows. */
  readonly table = new Table({
    signal: Int32Array,
    end: Int32Array,
    began: Float64Array,
    time: Float64Array,
    piece: Int32Array,
  });
  /** Bytes of `rx`, or else a change of the input `lines`. */
  readonly pieces = new Table({
    start: Int32Array,
    end: Int32Array,
    lines: Int32Array,
    isPeriodic: Uint8Array,
    time: Float64Array,
    duration: Float64Array,
  });
  readonly hasPeriodic: boolean;
  private readonly spans: readonly number[];
  private span = 0;
  /** How many bytes have followed the latest request, and whether they only repeat it. */
  private answered = 0;
  private isEcho = true;

  constructor(events: Events) {
    [this.tx, this.rx] = [events.bytesOf(Kind.tx), events.bytesOf(Kind.rx)];
    this.spans = periodicSpans(events);
    this.hasPeriodic = this.spans.length > 0;
    const { kind, value, time, duration } = events.table.columns;
    for (let row = 0, rxAt = 0; row < events.table.length; row++) {
      if (kind[row] === Kind.tx) this.takeWrite(value[row], time[row]);
      else if (kind[row] === Kind.signal) this.takeSignal(value[row], time[row]);
      else if (kind[row] === Kind.inputs) this.addPiece(0, 0, time[row], 0, false, value[row]);
      else {
        this.takeRead(rxAt, value[row], time[row], duration[row]);
        rxAt = value[row];
      }
    }
  }

  get count(): number {
    return this.table.length;
  }

  isRequest(exchange: number): boolean {
    return this.table.columns.signal[exchange] === NONE;
  }

  startOf(exchange: number): number {
    return exchange > 0 ? this.table.columns.end[exchange - 1] : 0;
  }

  requestOf(exchange: number): Buffer {
    return this.tx.subarray(this.startOf(exchange), this.table.columns.end[exchange]);
  }

  quote(exchange: number): Quote {
    const { end, lines } = this.pieces.columns;
    let piece = this.pieceOf(exchange) - 1;
    while (piece >= 0 && lines[piece] !== NONE) piece--;
    const said = this.rx.subarray(0, piece < 0 ? 0 : end[piece]);
    return { bytes: this.requestOf(exchange), prompt: said.subarray(-PROMPT_BYTES) };
  }

  /** The number of the first piece after an exchange. One beyond the last exchange has one too. */
  pieceOf(exchange: number): number {
    return exchange < this.count ? this.table.columns.piece[exchange] : this.pieces.length;
  }

  /** The first `most` bytes of an answer, or a few more. */
  answerOf(exchange: number, most: number): Buffer {
    const { start, end, isPeriodic } = this.pieces.columns;
    const parts: Buffer[] = [];
    for (let piece = this.pieceOf(exchange), length = 0; piece < this.pieceOf(exchange + 1) && length < most; piece++) {
      if (isPeriodic[piece]) continue;
      parts.push(this.rx.subarray(start[piece], Math.min(end[piece], start[piece] + most)));
      length += end[piece] - start[piece];
    }
    return Buffer.concat(parts);
  }

  /** The nearest request after an exchange, or with a `step` of -1 before it. */
  neighbour(exchange: number, step = 1): number {
    let other = exchange + step;
    while (other >= 0 && other < this.count && !this.isRequest(other)) other += step;
    return other < this.count ? Math.max(other, NONE) : NONE;
  }

  /** Text is cut into lines, however it was written. The other bytes of a frame make one request. */
  private takeWrite(end: number, time: number): void {
    const { tx } = this;
    const last = this.count - 1;
    let at = this.table.columns.end[last];
    let continues = this.isRequest(last) && this.isEcho && this.isInLine(this.startOf(last), at);
    let textEnd = at;
    while (textEnd < end && (isText(tx[textEnd]) || isLineEnd(tx[textEnd]))) textEnd++;
    while (at < end) {
      let cut = at;
      while (cut < textEnd && isLineEnd(tx[cut]) && !continues) cut++;
      while (cut < textEnd && !isLineEnd(tx[cut])) cut++;
      const isLine = textEnd === end || (cut < textEnd && cut - at >= SHORTEST_LINE);
      while (cut < textEnd && isLineEnd(tx[cut])) cut++;
      if (!isLine) cut = end;
      if (continues) [this.table.columns.end[last], this.table.columns.time[last]] = [cut, time];
      else this.addExchange(NONE, cut, time);
      at = cut;
      continues = false;
    }
  }

  /** Whether the line that begins at `start` ends only after `at`. */
  private isInLine(start: number, at: number): boolean {
    const { tx } = this;
    let end = start;
    while (end < start + LONGEST_LINE && isText(tx[end])) end++;
    if (tx[end] === RETURN && tx[end + 1] === NEWLINE && this.answered <= end + 1 - start) end++;
    return end >= at && isLineEnd(tx[end]);
  }

  /** A half-duplex program turns RTS round between its request and the answer. */
  private takeSignal(signal: number, time: number): void {
    const last = this.count - 1;
    const { end, time: times } = this.table.columns;
    const isAsking = last >= 0 && this.isRequest(last) && this.answered === 0 && SIGNALS[signal] !== 'open';
    if (isAsking && time - times[last] < TURNAROUND_MS * (SIGNALS[signal].startsWith('rts') ? 10 : 1)) return;
    this.addExchange(signal, last < 0 ? 0 : end[last], time);
  }

  /** A periodic message becomes one piece, of the frame in which it ends. */
  private takeRead(start: number, end: number, time: number, duration: number): void {
    const { spans } = this;
    const perByte = duration / (end - start);
    for (let at = start; at < end; ) {
      const isPeriodic = this.span < spans.length && spans[this.span] <= at;
      const from = isPeriodic ? spans[this.span] : at;
      const to = isPeriodic ? spans[this.span + 1] : Math.min(end, this.span < spans.length ? spans[this.span] : end);
      if (to > end) return;
      if (isPeriodic) this.span += 2;
      else this.noteAnswer(from, to);
      // An answer is whole where it could otherwise be cut by a periodic message.
      this.addPiece(from, to, time - (end - to) * perByte, this.hasPeriodic ? 0 : (to - from) * perByte, isPeriodic);
      at = to;
    }
  }

  private noteAnswer(start: number, end: number): void {
    const last = this.count - 1;
    const from = this.startOf(last) + this.answered - start;
    this.isEcho &&= from + end <= this.table.columns.end[last];
    for (let at = start; at < end && this.isEcho; at++) this.isEcho = this.rx[at] === this.tx[from + at];
    this.answered += end - start;
  }

  private addExchange(signal: number, end: number, time: number): void {
    const row = this.table.add();
    const { columns } = this.table;
    columns.signal[row] = signal;
    columns.end[row] = end;
    columns.began[row] = time;
    columns.time[row] = time;
    columns.piece[row] = this.pieces.length;
    this.answered = 0;
    this.isEcho = true;
  }

  private addPiece(
    start: number,
    end: number,
    time: number,
    duration: number,
    isPeriodic: boolean,
    lines = NONE,
  ): void {
    const row = this.pieces.add();
    const { columns } = this.pieces;
    columns.start[row] = start;
    columns.end[row] = end;
    columns.lines[row] = lines;
    columns.isPeriodic[row] = Number(isPeriodic);
    columns.time[row] = time;
    columns.duration[row] = duration;
  }
}
