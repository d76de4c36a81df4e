import { preview, previewHex } from '../../../protocols/devices/serial/preview.ts';
import { counted } from '../../../support/printable.ts';
import { commonLength, editDistance } from '../../../support/suggest.ts';
import type { SecretOptions } from '../../kit/dialogue/options.ts';
import { TwoWayPrompts } from '../../kit/dialogue/two-way-prompts.ts';
import type { Reporter } from '../../kit/source.ts';
import { type Complaints, NO_BYTES } from './device.ts';

const MOST_SHOWN = 10;
const SHOWN_BYTES = 80;

/** The request that takes the fewest edits to become this one. */
export function nearestOf(request: Buffer, known: readonly Buffer[]): Buffer | undefined {
  const start = (bytes: Buffer): string => bytes.toString('latin1', 0, SHOWN_BYTES);
  const edits = known.map((each) => editDistance(start(request), start(each)) - commonLength(request, each) / 1e6);
  return known[edits.indexOf(edits.reduce((least, each) => Math.min(least, each), Number.POSITIVE_INFINITY))];
}

/** Tells the user what a program asked in vain, and remembers that it did. */
export class Verdict implements Complaints {
  hasFailed = false;
  prompt: Uint8Array = NO_BYTES;
  private readonly shown = new Set<string>();
  private unshown = 0;

  constructor(
    private readonly title: string,
    private readonly reporter: Reporter,
    private readonly secrets: SecretOptions,
    /** Whether `--inject` has damaged a request, which is no fault of the program's. */
    private readonly isExcused: () => boolean,
  ) {}

  unknown(request: Buffer, nearest: () => Buffer | undefined, isIncomplete: boolean): void {
    this.hasFailed ||= !this.isExcused();
    const key = request.toString('latin1');
    if (this.shown.has(key) || this.shown.size === MOST_SHOWN) return void this.unshown++;
    this.shown.add(key);
    const what = `${isIncomplete ? 'the incomplete request ' : ''}${this.show(request)}`;
    this.reporter.warn(
      `${this.title} has no answer to ${what}${this.beside(request, nearest(), 'the nearest request is')}`,
    );
  }

  outOfOrder(request: Buffer, expected: Buffer | undefined, number: number): void {
    const other = this.beside(request, expected, 'in the recording it is') || '; the recording has no more';
    this.fail(`--strict: request ${number} is out of order: ${this.show(request)}${other}`);
  }

  unmade(count: number, total: number, first: Buffer): void {
    this.fail(
      `--strict: the program never made ${count} of ${counted(total, 'recorded request')}, first ${this.show(first)}`,
    );
  }

  end(): void {
    if (this.unshown > 0) this.reporter.warn(`${counted(this.unshown, 'more request')} had no answer`);
  }

  private fail(text: string): void {
    this.hasFailed = true;
    this.reporter.warn(text);
  }

  private beside(request: Buffer, other: Buffer | undefined, words: string): string {
    if (!other) return '';
    const same = commonLength(request, other);
    const [ours, theirs] = [request, other].map((bytes) => this.masked(bytes).subarray(same));
    const isCut = [request, other].some((bytes) => this.show(bytes).endsWith('...'));
    const rest = `, and from byte ${same + 1} it has ${previewHex(theirs) || 'nothing'} for ${previewHex(ours) || 'nothing'}`;
    return `; ${words} ${this.show(other)}${isCut ? rest : ''}`;
  }

  private show(request: Buffer): string {
    return preview(this.masked(request), SHOWN_BYTES);
  }

  /** A CI job's log keeps no more secrets than the trace. */
  private masked(request: Buffer): Buffer {
    const prompts = new TwoWayPrompts(this.secrets);
    prompts.mask(this.prompt, false, 0);
    return prompts.mask(request, true, 0) ?? request;
  }
}
