import { preview, previewHex } from '../../../protocols/devices/serial/preview.ts';
import { counted } from '../../../support/printable.ts';
import { commonLength, nearest } from '../../../support/suggest.ts';
import type { SecretOptions } from '../../kit/dialogue/options.ts';
import { TwoWayPrompts } from '../../kit/dialogue/two-way-prompts.ts';
import type { FrameInjector } from '../../kit/inject/frames.ts';
import type { Reporter } from '../../kit/source.ts';
import { type Complaints, PROMPT_BYTES, type Quote } from './device.ts';

const MOST_SHOWN = 10;
const SHOWN_BYTES = 80;

/** Tells the user what a program asked in vain, and remembers that it did. */
export class Verdict implements Complaints {
  hasFailed = false;
  /** The latest pieces that the device has said. */
  private pieces: Uint8Array[] = [];
  private readonly shown = new Set<string>();
  private unshown = 0;

  constructor(
    private readonly title: string,
    private readonly reporter: Reporter,
    private readonly secrets: SecretOptions,
    /** A request that `--inject` has damaged is no fault of the program's. */
    private readonly injector?: Pick<FrameInjector, 'hasDamagedTx'>,
  ) {}

  said(bytes: Uint8Array): void {
    if (this.pieces.push(bytes) === 2 * PROMPT_BYTES) this.pieces = this.pieces.slice(PROMPT_BYTES);
  }

  answered(): void {
    if (this.injector) this.injector.hasDamagedTx = false;
  }

  unknown(bytes: Buffer, known: () => readonly Quote[], isIncomplete: boolean): void {
    this.hasFailed ||= !this.injector?.hasDamagedTx;
    const key = bytes.toString('latin1');
    if (this.shown.has(key) || this.shown.size === MOST_SHOWN) return void this.unshown++;
    this.shown.add(key);
    const tails = this.pieces.map((piece) => piece.subarray(-PROMPT_BYTES));
    const request = { bytes, prompt: Buffer.concat(tails).subarray(-PROMPT_BYTES) };
    const near = nearest(key, known(), (each) => each.bytes.toString('latin1', 0, SHOWN_BYTES));
    const what = `${isIncomplete ? 'the incomplete request ' : ''}${this.show(request)}`;
    this.reporter.warn(`${this.title} has no answer to ${what}${this.beside(request, near, 'the nearest request is')}`);
  }

  outOfOrder(request: Quote, expected: Quote | undefined, number: number): void {
    const other = this.beside(request, expected, 'in the recording it is') || '; the recording has no more';
    this.fail(`--strict: request ${number} is out of order: ${this.show(request)}${other}`);
  }

  unmade(count: number, total: number, first: Quote): void {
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

  private beside(request: Quote, other: Quote | undefined, words: string): string {
    if (!other) return '';
    const same = commonLength(this.masked(request), this.masked(other));
    const [ours, theirs] = [request, other].map((bytes) => this.masked(bytes).subarray(same));
    const isCut = [request, other].some((bytes) => this.show(bytes).endsWith('...'));
    const rest = `, and from byte ${same + 1} it has ${previewHex(theirs) || 'nothing'} for ${previewHex(ours) || 'nothing'}`;
    return `; ${words} ${this.show(other)}${isCut ? rest : ''}`;
  }

  private show(request: Quote): string {
    return preview(this.masked(request), SHOWN_BYTES);
  }

  /** A CI job's log keeps no more secrets than the trace. */
  private masked({ bytes, prompt }: Quote): Buffer {
    const prompts = new TwoWayPrompts(this.secrets);
    if (prompt) prompts.mask(prompt, false, 0);
    return prompts.mask(bytes, true, 0) ?? bytes;
  }
}
