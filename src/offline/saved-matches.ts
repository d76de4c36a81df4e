// A match can lie in a message that spans frames, so a trace of the matching frames alone may not have it.

import { ownersOf } from '../dissection/catalogue.ts';
import { isOfEveryLayer } from '../dissection/hidden-fields.ts';
import type { Filter } from '../filter/filter.ts';
import type { Packet, Pieces } from '../protocols/kit/packet.ts';
import { counted } from '../support/printable.ts';
import { isRereadable } from './inputs.ts';

/** What would have a run save a match's earlier frames. Nothing if it does. */
export function remedyFor({
  inputs,
  isTwoPass,
  readFilter,
}: {
  inputs: readonly string[];
  isTwoPass: boolean;
  readFilter?: string;
}): string | undefined {
  if (isTwoPass) return readFilter ? 'give the filter with -Y, not -R' : undefined;
  return inputs.every(isRereadable) ? 'add -2' : 'read it from a file with -2, or give -Y to the capture';
}

/** Counts the saved matches that their filter may not find in the new trace. */
export class SavedMatches {
  /** Those that lack an earlier frame of their message. */
  protected partial = 0;
  private stateful = 0;
  /** By protocol id: whether the filters read it. */
  private readonly isRead: boolean[];

  /** `remedy` is for a match that lacks its earlier frames. Without one, they are all being saved. */
  constructor(
    protected readonly packet: Packet,
    filters: readonly Filter[],
    private readonly remedy?: string,
  ) {
    const fields = filters.flatMap((filter) => filter.fields);
    const owners = new Set(fields.flatMap(ownersOf));
    this.isRead = packet.protocols.map((_, id) => owners.has(id) || fields.some(isOfEveryLayer));
  }

  get warnings(): string[] {
    const reasons = [
      [this.partial, `it lacks the earlier segments of their messages; ${this.remedy}`],
      [this.stateful, 'TLS and HTTP/2 are decoded from the start of a connection; save it whole, by its ports'],
    ] as const;
    return reasons
      .filter(([count]) => count > 0)
      .map(
        ([count, why]) => `the filter may not find ${counted(count, 'frame')} again in the saved trace, since ${why}`,
      );
  }

  /** Takes the packet's frame, a match that is being saved. */
  count(): void {
    if (this.needsEarlierFrames() && this.remedy) this.partial++;
  }

  /** Whether the filters read a message that was joined. One that needs its whole connection is counted. */
  protected needsEarlierFrames(): boolean {
    const { layers, depth, protocols, frame } = this.packet;
    let [isJoined, isInTls] = [false, false];
    for (let index = 0; index < depth; index++) {
      const { protocol, bytes } = layers[index];
      const { name } = protocols[protocol];
      if (this.isRead[protocol] && (isInTls || name === 'http2' || name === 'grpc')) {
        this.stateful++;
        return false;
      }
      isJoined ||= this.isRead[protocol] && bytes !== frame.bytes;
      isInTls ||= name === 'tls';
    }
    return isJoined;
  }
}

interface Held<Copy> {
  readonly copy: Copy;
  readonly bytes: number;
  /** The frames of the messages that this one completed, without which its own part would not be found. */
  readonly joinedFrom: readonly number[];
}

/** Roughly what a held frame costs beside its bytes. */
const OVERHEAD_BYTES = 300;
const NONE: readonly never[] = [];

/** Holds the frames that have a part of an unfinished message, until it is known whether that matches. */
export class HeldPieces<Copy> extends SavedMatches {
  private readonly pieces: Pieces = { isPart: false, joinedFrom: [] };
  private readonly held = new Map<number, Held<Copy>>();
  private bytes = 0;
  private lastGivenUp = 0;

  constructor(
    packet: Packet,
    filters: readonly Filter[],
    private readonly copy: () => Copy,
    private readonly maxBytes = Number.POSITIVE_INFINITY,
  ) {
    super(packet, filters, `only the latest ${maxBytes >> 20} MiB are held, so record every frame and use filter -2`);
    packet.pieces = this.pieces;
  }

  /** Takes each frame once it has been tested. For a match it gives the earlier frames that go with it, in order. */
  next(isMatch: boolean): readonly Copy[] {
    const { pieces } = this;
    const { isPart } = pieces;
    const isNeeded = isMatch && this.needsEarlierFrames();
    if (!isPart && pieces.joinedFrom.length === 0) return NONE;
    pieces.isPart = false;
    const joinedFrom = pieces.joinedFrom.splice(0);
    if (isPart && !isMatch) {
      this.hold(joinedFrom);
      return NONE;
    }
    const needed = new Set(joinedFrom);
    for (const number of needed) for (const earlier of this.held.get(number)?.joinedFrom ?? NONE) needed.add(earlier);
    const numbers = [...needed].sort((a, b) => a - b);
    if (isNeeded && numbers[0] <= this.lastGivenUp) this.partial++;
    const copies = numbers.flatMap((number) => this.release(number) ?? []);
    return isNeeded ? copies : NONE;
  }

  private hold(joinedFrom: readonly number[]): void {
    const { number, capturedLength } = this.packet.frame;
    const bytes = capturedLength + OVERHEAD_BYTES;
    this.held.set(number, { copy: this.copy(), bytes, joinedFrom });
    this.bytes += bytes;
    if (this.bytes <= this.maxBytes) return;
    // A good part at once, since finding a map's oldest entry is slow after many deletions.
    for (const oldest of this.held.keys()) {
      if (this.bytes <= 0.75 * this.maxBytes) break;
      this.release(oldest);
      this.lastGivenUp = oldest;
    }
  }

  private release(number: number): Copy | undefined {
    const held = this.held.get(number);
    this.held.delete(number);
    this.bytes -= held?.bytes ?? 0;
    return held?.copy;
  }
}
