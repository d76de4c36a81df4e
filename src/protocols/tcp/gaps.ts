// The bytes of a TCP stream that its decoder never got, or not in their turn.
import { counted } from '../../support/printable.ts';
import type { BlindSpot } from '../kit/blind-spots.ts';
import { isAfter, isBefore } from './sequence.ts';

/** With more, the oldest is taken to be one that the capture will never fill. */
const MAX_OPEN_GAPS = 64;

const spot = (noun: string, rest: string, more?: Partial<BlindSpot>): BlindSpot => ({
  what: (count) => counted(count, noun) + rest,
  isEvident: true,
  ...more,
});

/** Each hides the protocol that the connection carries. */
export const Loss = {
  gap: spot('gap', ' in TCP streams'),
  order: spot('TCP segment', ' out of order', { remedy: 'sorting' }),
  late: spot('TCP segment', ' that came late, which this tshark may not join', {
    remedy: 'sorting',
    isOldTsharks: true,
  }),
  held: spot('TCP segment', ' behind a gap', { advice: 'set tcp.reassemble_out_of_order to FALSE' }),
  early: spot('TCP segment', ' from before the first that the trace has of its stream'),
  direction: spot('TCP connection', ' captured in one direction only'),
  limit: { what: 'TCP segments beyond the reassembly limit', remedy: 'tshark' },
} satisfies Record<string, BlindSpot>;

/** What is missing from all that one end has sent. */
export class Gaps {
  /** In order of sequence number. */
  private readonly open: { from: number; to: number }[] = [];
  private givenUp = 0;
  /** Where the latest one ends. */
  end = 0;
  /** How many segments have filled one. */
  fills = 0;

  get count(): number {
    return this.open.length + this.givenUp;
  }

  add(from: number, to: number): void {
    const last = this.open.at(-1);
    if (!last || isAfter(from, last.to)) this.open.push({ from, to });
    else if (isAfter(to, last.to)) last.to = to;
    this.end = to;
    this.limit();
  }

  /** Takes these bytes out, and says whether any of them were missing. */
  fill(from: number, to: number): boolean {
    const { open } = this;
    let fills = false;
    for (let index = open.length - 1; index >= 0; index--) {
      const gap = open[index];
      if (!isBefore(from, gap.to) || !isAfter(to, gap.from)) continue;
      const rests = [
        { from: gap.from, to: from },
        { from: to, to: gap.to },
      ];
      open.splice(index, 1, ...rests.filter((rest) => isGap(rest.from, rest.to)));
      fills = true;
    }
    if (fills) this.fills++;
    this.limit();
    return fills;
  }

  private limit(): void {
    if (this.open.length > MAX_OPEN_GAPS && this.open.shift()) this.givenUp++;
  }
}

/** A FIN, a keep-alive or a window probe accounts for one number. */
export const isGap = (from: number, to: number): boolean => ((to - from) | 0) > 1;
