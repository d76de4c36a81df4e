import { RegexError } from '../error.ts';
import { addAll, type ByteSet, byteRange, complement, escapeSet, posixSet, propertySet } from './byte-sets.ts';

const CONTROL_ESCAPES: Readonly<Record<string, number>> = { a: 7, b: 8, t: 9, n: 10, f: 12, r: 13, e: 27 };
const POSIX_CLASS = /\[([:.=])((?:\\[\]\\]|(?!\[\1)[^\]])*?)\1\]/y;

/** Reads a pattern, held as one Latin-1 character a byte. It knows the items that match a single byte. */
export class Scanner {
  private at = 0;
  /** Whether a class has reached a part between `\Q` and `\E`. */
  private quoting = false;

  constructor(private readonly text: string) {}

  get ended(): boolean {
    return this.at >= this.text.length;
  }

  /** What a sticky pattern matches here. */
  peek(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.at;
    return pattern.exec(this.text);
  }

  take(pattern: RegExp): RegExpExecArray | null {
    const match = this.peek(pattern);
    if (match) this.at += match[0].length;
    return match;
  }

  expect(pattern: RegExp, complaint: string): RegExpExecArray {
    const match = this.take(pattern);
    if (!match) throw new RegexError(complaint);
    return match;
  }

  /** One byte, written as itself or as an escape, or the set that an escape stands for. */
  item(caseless: boolean): number | ByteSet {
    if (!this.take(/\\/y)) return this.text.charCodeAt(this.at++);
    const letter = this.take(/[dswhv]/iy);
    if (letter) return escapeSet(letter[0]);
    const property = this.take(/(p)(?:\{(?: *(\^))?([^}]*)\}|([a-z]))/iy);
    if (!property) return this.escapedByte();
    const set = propertySet(property[3] ?? property[4], caseless);
    return (property[1] === 'P') === (property[2] === '^') ? set : complement(set);
  }

  private escapedByte(): number {
    const number = this.take(
      /x\{[ \t]*([\da-fA-F]+)[ \t]*\}|x([\da-fA-F]{1,2})|o\{[ \t]*([0-7]+)[ \t]*\}|([0-7]{1,3})/y,
    );
    if (number) {
      const hex = number[1] ?? number[2];
      const value = Number.parseInt(hex ?? number[3] ?? number[4], hex ? 16 : 8);
      if (value > 0xff)
        throw new RegexError(`has \\${number[0]}, which is more than a byte; it matches bytes, so spell out UTF-8`);
      return value;
    }
    const control = this.take(/c([ -~])/y);
    if (control) return control[1].toUpperCase().charCodeAt(0) ^ 0x40;
    const [character] = this.expect(/./sy, 'ends with a backslash');
    const value = /[A-Za-z]/.test(character) ? CONTROL_ESCAPES[character] : character.charCodeAt(0);
    if (value === undefined) throw new RegexError(`has an unknown or malformed escape \\${character}`);
    return value;
  }

  /** A class in square brackets. `spaced` is the option (?xx), under which blanks in it mean nothing. */
  characterClass(caseless: boolean, spaced: boolean): ByteSet {
    if (this.peek(POSIX_CLASS)) throw new RegexError('has a POSIX class outside a class; write [[:alpha:]]');
    this.take(/\[/y);
    this.skipInClass(spaced);
    const negated = !this.quoting && this.take(/\^/y) !== null;
    const set = new Uint8Array(256);
    this.skipInClass(spaced);
    do addAll(set, this.classRange(caseless, spaced));
    while (this.quoting || !this.take(/\]/y));
    return negated ? complement(set) : set;
  }

  private skipInClass(spaced: boolean): void {
    for (;;) {
      if (this.take(/\\E/y)) this.quoting = false;
      else if (this.quoting) return;
      else if (this.take(/\\Q/y)) this.quoting = true;
      else if (!(spaced && this.take(/[ \t]+/y))) return;
    }
  }

  private classRange(caseless: boolean, spaced: boolean): ByteSet {
    const first = this.classItem(caseless, spaced);
    const alone = typeof first === 'number' ? byteRange(first, first, caseless) : first;
    if (this.quoting || !this.take(/-/y)) return alone;
    this.skipInClass(spaced);
    if (!this.quoting && this.peek(/\]/y)) {
      addAll(alone, byteRange(0x2d, 0x2d, false));
      return alone;
    }
    const last = this.classItem(caseless, spaced);
    if (typeof first !== 'number' || typeof last !== 'number') {
      throw new RegexError('has a range that starts or ends with a class; for a hyphen, write \\-');
    }
    if (first > last) throw new RegexError('has a range in a class that ends before it starts');
    return byteRange(first, last, caseless);
  }

  private classItem(caseless: boolean, spaced: boolean): number | ByteSet {
    if (this.ended) throw new RegexError('lacks a "]"');
    let item: number | ByteSet;
    if (this.quoting) item = this.text.charCodeAt(this.at++);
    else if (this.take(/\\(?=[gk])/y)) item = this.item(caseless);
    else item = this.posixClass(caseless) ?? this.item(caseless);
    this.skipInClass(spaced);
    return item;
  }

  private posixClass(caseless: boolean): ByteSet | undefined {
    const [, mark, name] = this.take(POSIX_CLASS) ?? [];
    if (mark === undefined) return undefined;
    if (mark !== ':') throw new RegexError('has a POSIX collating element, which PCRE2 does not support');
    return name.startsWith('^') ? complement(posixSet(name.slice(1), caseless)) : posixSet(name, caseless);
  }
}
