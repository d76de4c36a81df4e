import { type MouseProtocol, type Report, WIRE_FORMATS } from '../../../protocols/devices/sermouse/wire-formats.ts';
import type { Reporter } from '../../kit/source.ts';
import { detect, type Fit, fitOf, isClearlyBetter, lookAlikesOf } from './detect.ts';
import { MAX_GARBAGE_BYTES, type PieceType, Scanner } from './scanner.ts';

/** How much of a stream that does not pause is read before its protocol is chosen. */
const DETECTION_BYTES = 1 << 16;
/** Fewer bytes than this that fit nothing may be a packet that is still arriving, or a glitch. */
const FEWEST_TO_JUDGE = 16;
/** How much is decoded between checks that the protocol still fits. */
const REVIEW_BYTES = 120;

export interface DecoderEvents {
  /** `bytes` and `report` are valid only during the call. */
  piece(type: PieceType, bytes: Uint8Array, report: Readonly<Report> | undefined): void;
  /** The pieces from here on are in this protocol. */
  protocol(protocol: MouseProtocol): void;
}

/** Decodes a mouse's stream: it finds the protocol if it is not given, and says when another would fit better. */
export class MouseDecoder {
  private scanner: Scanner | undefined;
  private protocol: MouseProtocol | undefined;
  /** The bytes that wait for the protocol to be chosen. */
  private sample = Buffer.alloc(0);
  /** The bytes decoded since the last review. */
  private recent: number[] = [];
  private hasWarned = false;

  constructor(
    private readonly wanted: MouseProtocol | 'auto',
    private readonly events: DecoderEvents,
    private readonly reporter: Reporter,
  ) {
    if (wanted !== 'auto') this.adopt(wanted);
  }

  push(chunk: Uint8Array): void {
    if (this.scanner) {
      this.scanner.push(chunk);
      return;
    }
    const room = DETECTION_BYTES - this.sample.length;
    this.sample = Buffer.concat([this.sample, chunk.subarray(0, room)]);
    if (chunk.length >= room) this.choose();
    if (chunk.length > room) this.push(chunk.subarray(room));
  }

  /** Chooses the protocol from the bytes so far, if they show one. A live source cannot wait for more. */
  choose(isLast = false): void {
    const { sample } = this;
    if (sample.length === 0) return;
    const fit = detect(sample);
    if (!isLast && fit?.misfits !== 0 && fit?.id === undefined && sample.length < FEWEST_TO_JUDGE) return;
    this.sample = Buffer.alloc(0);
    if (fit) {
      this.reporter.note(describeChoice(fit));
      this.adopt(fit.protocol, lookAlikesOf(fit)).push(sample);
      return;
    }
    this.warn('the bytes fit no mouse protocol; check --baud, or name one with --protocol');
    for (let at = 0; at < sample.length; at += MAX_GARBAGE_BYTES) {
      this.events.piece('garbage', sample.subarray(at, at + MAX_GARBAGE_BYTES), undefined);
    }
  }

  /** No byte has come for 100 ms. On the line itself, unlike in a pipe, that is the mouse's doing. */
  pause(isOnLine: boolean): void {
    this.choose();
    if (isOnLine && this.scanner?.format.syncsByPause) this.scanner.flush();
    else this.scanner?.pause();
    if (this.recent.length >= FEWEST_TO_JUDGE) this.review();
  }

  end(): void {
    this.choose(true);
    this.scanner?.flush();
    this.review();
  }

  private adopt(protocol: MouseProtocol, lookAlikes: readonly MouseProtocol[] = []): Scanner {
    const scanner: Scanner =
      this.scanner ?? new Scanner(WIRE_FORMATS[protocol], (type, bytes) => this.pass(scanner, type, bytes));
    scanner.format = WIRE_FORMATS[protocol];
    scanner.lookAlikes = lookAlikes;
    this.scanner = scanner;
    this.protocol = protocol;
    this.events.protocol(protocol);
    return scanner;
  }

  private pass(scanner: Scanner, type: PieceType, bytes: Uint8Array): void {
    const { name } = scanner.format;
    if (name !== this.protocol) {
      this.reporter.note(`the middle button shows that the protocol is ${name}`);
      this.adopt(name, scanner.lookAlikes);
      this.recent = [];
    }
    this.events.piece(type, bytes, scanner.report);
    for (const byte of bytes) this.recent.push(byte);
    if (this.recent.length >= REVIEW_BYTES) this.review();
  }

  private review(): void {
    const { protocol, recent } = this;
    this.recent = [];
    if (protocol === undefined || recent.length === 0 || (this.hasWarned && this.wanted !== 'auto')) return;
    const sample = Uint8Array.from(recent);
    const current = fitOf(protocol, sample);
    if (current.cost === 0 && current.id === undefined) return;
    const best = detect(sample);
    if (best === undefined) {
      if (sample.length >= FEWEST_TO_JUDGE)
        this.warn(`the bytes fit neither ${protocol} nor another protocol; check --baud`);
    } else if (isClearlyBetter(best, current)) this.prefer(best, current);
  }

  private prefer(best: Fit, current: Fit): void {
    if (this.wanted !== 'auto') {
      this.warn(
        `the bytes do not fit ${current.protocol} but look like ${best.protocol}; try --protocol ${best.protocol}`,
      );
    } else if (current.misfits > 0) {
      this.reporter.note(`the bytes no longer fit ${current.protocol}; changing to ${best.protocol}`);
      this.adopt(best.protocol, lookAlikesOf(best));
    }
  }

  private warn(text: string): void {
    if (!this.hasWarned) this.reporter.warn(text);
    this.hasWarned = true;
  }
}

function describeChoice({ protocol, id }: Fit): string {
  // Logitech has no ID of its own.
  const isNamedById = id === WIRE_FORMATS[protocol].id && id !== undefined && protocol !== 'logitech';
  return `chose the protocol ${protocol}, from ${isNamedById ? `the ID ${id}` : 'the packets'}`;
}
