import { asBuffer } from '../../protocols/kit/bytes.ts';
import { Refusal, RegexError, type Span } from '../error.ts';
import { assemble } from './assembler.ts';
import type { ByteSet } from './byte-sets.ts';
import { type LinearMatcher, linearMatcher } from './linear.ts';
import { leadingSets } from './lookahead.ts';
import { MATCHED, Machine } from './machine.ts';
import { parsePattern } from './parser.ts';
import { Op, UNBOUNDED } from './program.ts';
import type { Pattern } from './tree.ts';

/** How many of a match's first bytes are used to find where one could start. */
const MAX_LEADING = 12;
const [FIRST_STEPS, STEPS_PER_BYTE] = [2000, 8];
/** For one subject: about a second. */
const MAX_STEPS = 100_000_000;
const MAX_UTF8_PER_UNIT = 3;

function refusal(error: unknown, span: Span): unknown {
  return error instanceof RegexError ? new Refusal(span, `the regular expression ${error.message}`) : error;
}

/**
 * A PCRE2 pattern, matched on bytes. JavaScript's own engine lacks much of the syntax, gives some of the rest another
 * meaning, and cannot be stopped.
 */
export class Regex {
  private readonly machine: Machine;
  private readonly anchored: boolean;
  /** For each byte value, bit n is set if a match's nth byte can be that. */
  private readonly allowed = new Int32Array(256);
  /** How far a window of `width` bytes can move on when it ends with each byte value, as in Horspool's search. */
  private readonly shifts = new Int32Array(256);
  private readonly width: number;
  /** If the pattern starts by repeating a set, a failure also rules out the rest of that run of bytes. */
  private readonly run: ByteSet | undefined;
  private readonly parsed: Pattern;
  /** Made when it is first needed. */
  private linear: LinearMatcher | null | undefined;
  private scratch = Buffer.alloc(0);

  /** `span` is what an error points at. */
  constructor(
    pattern: Buffer,
    private readonly span: Span,
  ) {
    try {
      const parsed = parsePattern(pattern);
      const program = assemble(parsed);
      const [first] = program.instructions;
      const sets = leadingSets(program.instructions, 0, parsed.hasVerbs ? 1 : MAX_LEADING);
      this.parsed = parsed;
      this.machine = new Machine(program);
      this.anchored = first.op === Op.Start;
      this.run = first.max === UNBOUNDED && !parsed.hasVerbs ? first.set : undefined;
      this.width = sets.length;
      this.prepareSearch(sets);
    } catch (error) {
      throw refusal(error, span);
    }
  }

  private prepareSearch(sets: readonly ByteSet[]): void {
    this.shifts.fill(sets.length);
    for (const [index, set] of sets.entries()) {
      for (let byte = 0; byte < set.length; byte++) {
        this.allowed[byte] |= set[byte] << index;
        if (set[byte] && index < sets.length - 1) this.shifts[byte] = sets.length - 1 - index;
      }
    }
  }

  /** The first position up to `last` at which a match could start, or one beyond. */
  private candidate(bytes: Uint8Array, from: number, last: number): number {
    const { allowed, shifts, width } = this;
    if (width === 0) return from;
    let at = from;
    for (; at <= last; at += shifts[bytes[at + width - 1]]) {
      let index = width - 1;
      while (index >= 0 && (allowed[bytes[at + index]] >> index) & 1) index--;
      if (index < 0) break;
    }
    return at;
  }

  /** Backtracking is the quicker way for nearly every subject. Where it starts to take long, re2js takes over. */
  test(bytes: Uint8Array, start: number, end: number): boolean {
    try {
      return this.search(bytes, start, end, FIRST_STEPS + STEPS_PER_BYTE * (end - start));
    } catch (error) {
      if (!(error instanceof RegexError)) throw error;
    }
    if (this.linear === undefined) this.linear = linearMatcher(this.parsed) ?? null;
    if (this.linear && !this.linear.test(asBuffer(bytes), start, end)) return false;
    try {
      return this.linear?.isExact || this.search(bytes, start, end, MAX_STEPS);
    } catch (error) {
      throw refusal(error, this.span);
    }
  }

  private search(bytes: Uint8Array, start: number, end: number, budget: number): boolean {
    const { machine, run } = this;
    const last = this.anchored ? Math.min(start, end - this.width) : end - this.width;
    let at = this.candidate(bytes, start, last);
    if (at > last) return false;
    machine.setSubject(bytes, start, end, budget);
    while (at <= last) {
      const next = machine.attempt(at);
      if (next === MATCHED) return true;
      if (run) while (at < last && run[bytes[at]] === 1) at++;
      at = this.candidate(bytes, Math.max(next, at + 1), last);
    }
    return false;
  }

  /** Matches on the text's UTF-8 bytes. */
  testText(text: string): boolean {
    if (this.scratch.length < MAX_UTF8_PER_UNIT * text.length)
      this.scratch = Buffer.alloc(2 * MAX_UTF8_PER_UNIT * text.length);
    return this.test(this.scratch, 0, this.scratch.write(text));
  }
}
