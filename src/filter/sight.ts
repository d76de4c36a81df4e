// The account of a pass's blind spots: which of them could have changed an answer, and how to say so.

import { hides, isOpenEnded } from '../dissection/hidden-fields.ts';
import type { BlindSpot, Remedy, Watcher } from '../protocols/kit/blind-spots.ts';
import type { Field } from '../protocols/kit/field.ts';
import type { Packet } from '../protocols/kit/packet.ts';
import { counted, printable } from '../support/printable.ts';
import type { Filter } from './filter.ts';

/** Which frames someone asks for, and what of them. */
export interface Question {
  /** They pass all of these, and fail `excluded`. */
  readonly filters?: readonly Filter[];
  readonly excluded?: Filter;
  readonly shown?: readonly Field[];
  /** Set where they are shown whole, as by a summary line. */
  readonly showsAll?: boolean;
}

export interface Cause {
  readonly spot: BlindSpot;
  count: number;
  /** The last frame that was counted. */
  frame?: number;
}

export type Remedies = Readonly<Record<Remedy, string>>;

export const FLAGS: Remedies = {
  tshark: 'try --engine tshark',
  keyLog: 'name its key log with -o tls.keylog_file:FILE',
  sorting: 'add -o tcp.reassemble_out_of_order:TRUE',
};

const NEVER = (): boolean => false;

/** Counts the blind spots that could hide a frame which a question asks for, or a field that it shows. */
export class Sight implements Watcher {
  private readonly found = new Map<BlindSpot['what'], Cause>();
  private readonly tests = new Map<BlindSpot, () => boolean>();
  private readonly unfinishedTests = new Map<string, () => boolean>();
  private readonly filters: readonly (readonly [filter: Filter, hoped: boolean])[];
  private readonly tested: readonly Field[];

  constructor(
    private readonly packet: Packet,
    private readonly question: Question,
    private readonly reference?: Packet,
  ) {
    const { filters = [], excluded } = question;
    this.filters = [...filters.map((each) => [each, true] as const), ...(excluded ? [[excluded, false] as const] : [])];
    this.tested = this.filters.flatMap(([{ fields }]) => fields);
    packet.blindSpots.watchers.push(this);
  }

  get causes(): Cause[] {
    return [...this.found.values()];
  }

  inFrame(spot: BlindSpot): void {
    let test = this.tests.get(spot);
    if (!test) {
      test = this.frameTest(spot);
      this.tests.set(spot, test);
    }
    if (test()) this.add(spot, 1, this.packet.frame.number);
  }

  elsewhere(spot: BlindSpot, count: number, frame?: number): void {
    if (this.concerns(spot)) this.add(spot, count, frame);
  }

  unfinished(spot: BlindSpot): void {
    if (!this.concerns(spot)) return;
    const key = `${spot.protocols} ${spot.tables}`;
    const test = this.unfinishedTests.get(key) ?? this.mayPass((field) => isOpenEnded(field) || !hides(spot, field));
    this.unfinishedTests.set(key, test);
    if (test()) this.add(spot, 1);
  }

  private hidesShown(spot: BlindSpot): boolean {
    const { shown = [], showsAll } = this.question;
    return (showsAll && !spot.isEvident) || (!spot.isInValues && shown.some((field) => hides(spot, field)));
  }

  private concerns(spot: BlindSpot): boolean {
    const { shown = [] } = this.question;
    const tshark = this.filters.find(([each]) => each.tshark)?.[0].tshark;
    if (tshark ? spot.remedy === 'tshark' : spot.isOldTsharks) return false;
    if (spot.unless && [...this.tested, ...shown].some(({ name }) => spot.unless?.test(name))) return false;
    const isHidden = this.hidesShown(spot) || this.tested.some((field) => hides(spot, field));
    return isHidden && (!spot.isOldTsharks || tshark?.isOld() === true);
  }

  private frameTest(spot: BlindSpot): () => boolean {
    if (!this.concerns(spot)) return NEVER;
    const mayPass = this.mayPass((field) => hides(spot, field));
    if (this.hidesShown(spot)) return mayPass;
    const passes = this.mayPass(NEVER);
    return () => mayPass() && !passes();
  }

  private mayPass(isHidden: (field: Field) => boolean): () => boolean {
    const tests = this.filters.map(([filter, hoped]) => filter.mayGive(hoped, isHidden, this.packet, this.reference));
    return tests.length === 1 ? tests[0] : () => tests.every((test) => test());
  }

  private add(spot: BlindSpot, count: number, frame?: number): void {
    const cause = this.found.get(spot.what);
    if (!cause) this.found.set(spot.what, { spot, count, frame });
    else if (frame === undefined || frame !== cause.frame) {
      cause.count += count;
      cause.frame = frame;
    }
  }
}

/** Each once, the commonest first. */
export function distinctCauses(causes: readonly Cause[]): Cause[] {
  const sorted = [...causes].sort((a, b) => b.count - a.count);
  return sorted.filter(({ spot }, index) => sorted.findIndex((each) => each.spot.what === spot.what) === index);
}

export function causeText({ spot: { what }, count }: Cause): string {
  return printable(typeof what === 'string' ? `${what} in ${counted(count, 'frame')}` : what(count));
}

/** One warning for each piece of advice. */
export function blindWarnings(causes: readonly Cause[], remedies = FLAGS): string[] {
  const groups = new Map<string, { heading: string; advice?: string; texts: string[] }>();
  for (const cause of distinctCauses(causes)) {
    const { what, remedy, advice = remedy && remedies[remedy] } = cause.spot;
    const heading = typeof what === 'string' ? 'not decoded:' : 'not seen:';
    const group = groups.get(heading + advice) ?? { heading, advice, texts: [] };
    groups.set(heading + advice, group);
    group.texts.push(causeText(cause));
  }
  return [...groups.values()].map(
    ({ heading, advice, texts }) => `${heading} ${texts.join(', ')}${advice ? `; ${advice}` : ''}`,
  );
}
