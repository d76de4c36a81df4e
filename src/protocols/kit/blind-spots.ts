// What decoders and readers could not see, so that nobody takes it for "no match". `filter/sight.ts` judges whom it concerns.
import { counted } from '../../support/printable.ts';
import type { TableName } from './table-names.ts';

/** Advice that depends on how devcap is being used. */
export type Remedy = 'tshark' | 'keyLog' | 'sorting';

export interface BlindSpot {
  /** A noun phrase that a count of frames can follow, such as "MPLS". For what is not in the trace, the whole phrase. */
  readonly what: string | ((count: number) => string);
  /** Both are left out where nothing would help. */
  readonly remedy?: Remedy;
  readonly advice?: string;
  /** It hides the fields of these protocols, and of all that they can carry. */
  readonly protocols?: readonly string[];
  /** And those of all that is found in these tables. */
  readonly tables?: readonly TableName[];
  /** And those with such a name. */
  readonly fields?: RegExp;
  /** Set where devcap sees, and a tshark before 4.6 may not. */
  readonly isOldTsharks?: boolean;
  /** Whoever reads a field with such a name has allowed for it. */
  readonly unless?: RegExp;
  /** Set where a summary line shows it anyway, so that only a question about a hidden field needs a warning. */
  readonly isEvident?: boolean;
  /** Set where the values of the hidden fields show it, so that only a filter needs a warning. */
  readonly isInValues?: boolean;
}

/** Where a payload ends up that no decoder takes. */
export const LEFTOVERS = ['data', 'foreign'];

export const START_EARLIER = 'start the capture before the client';

export const UNFINISHED: BlindSpot = {
  what: (count) => `${counted(count, 'message')} whose end is not in the trace`,
  isEvident: true,
};

export interface Watcher {
  /** The packet's current frame has it. */
  inFrame(spot: BlindSpot): void;
  /** It is not known by any one frame. With `frame`, that frame counts only once. */
  elsewhere(spot: BlindSpot, count: number, frame?: number): void;
  /** The packet holds no frame, only the start of a message whose rest never came. */
  unfinished(spot: BlindSpot): void;
}

/** @public for the library's declarations */
export class BlindSpots {
  readonly watchers: Watcher[] = [];
  /** Those of the frame that is being dissected. */
  readonly noted: BlindSpot[] = [];

  /** `spot` must be the same object each time, since watchers compile a test for it. */
  note(spot: BlindSpot): void {
    if (!this.noted.includes(spot)) this.noted.push(spot);
  }

  count(spot: BlindSpot, count = 1, frame?: number): void {
    if (count > 0) for (const watcher of this.watchers) watcher.elsewhere(spot, count, frame);
  }

  /** For when the frame has all its layers. */
  settle(): void {
    for (let spot = this.noted.pop(); spot; spot = this.noted.pop()) {
      for (const watcher of this.watchers) watcher.inFrame(spot);
    }
  }

  unfinished(spot: BlindSpot): void {
    for (const watcher of this.watchers) watcher.unfinished(spot);
  }
}
