// The everyday part of pcap-filter(7), for machines that have no libpcap.
import { headerOf, numberOf, type Qualifiers, spellPhrase, spellValue } from './primitives.ts';

/** Both throw a RangeError where BPF would reject the frame: at a load past its end, or a division by zero. */
export type Test = (frame: Buffer) => boolean;
type Value = (frame: Buffer) => number;

const TOKEN = /[\da-f]*:[\da-f]*:[\da-f:.]*|\\?[a-z][\w.-]*|\d[\w.]*|&&|\|\||<<|>>|[<>!=]=|\S/gi;
const SYNONYMS = new Map(Object.entries({ '&&': 'and', '||': 'or', '!': 'not', '==': '=', link: 'ether' }));
const KINDS = ['host', 'net', 'port', 'portrange', 'proto'];

const COMPARISONS: Readonly<Record<string, (a: number, b: number) => boolean>> = {
  '=': (a, b) => a === b,
  '!=': (a, b) => a !== b,
  '<': (a, b) => a < b,
  '<=': (a, b) => a <= b,
  '>': (a, b) => a > b,
  '>=': (a, b) => a >= b,
};

/** From the loosest. */
const OPERATORS: readonly Readonly<Record<string, (a: number, b: number) => number>>[] = [
  { '|': (a, b) => a | b },
  { '&': (a, b) => a & b },
  { '<<': (a, b) => (b < 32 ? a << b : 0), '>>': (a, b) => (b < 32 ? a >>> b : 0) },
  { '+': (a, b) => a + b, '-': (a, b) => a - b },
  { '*': Math.imul, '/': (a, b) => Number(BigInt(a) / BigInt(b)) },
];

/** Its message is the word at which the filter could be read no further, and is empty for its end. */
export class Unreadable extends Error {}

class Parser {
  private readonly words: readonly string[];
  private at = 0;
  /** Those of the last value, which a bare one takes too: `port 53 or 80`. */
  private qualifiers: Qualifiers | undefined;
  /** That the frame has the headers which the current comparison reads. */
  private guards: Test[] = [];

  constructor(text: string) {
    this.words = (text.match(TOKEN) ?? []).map((word) => SYNONYMS.get(word) ?? word);
  }

  whole(): Test {
    const test = this.expression();
    return this.at < this.words.length ? this.fail() : test;
  }

  private get word(): string {
    return this.words[this.at] ?? '';
  }

  private take(...wanted: string[]): string | undefined {
    return wanted.includes(this.word) ? this.words[this.at++] : undefined;
  }

  private fail(): never {
    throw new Unreadable(this.word);
  }

  /** `and` and `or` bind alike, from the left. */
  private expression(): Test {
    let test = this.term();
    for (let joint = this.take('and', 'or'); joint; joint = this.take('and', 'or')) {
      const [left, right] = [test, this.term()];
      test = joint === 'and' ? (frame) => left(frame) && right(frame) : (frame) => left(frame) || right(frame);
    }
    return test;
  }

  private term(): Test {
    if (this.take('not')) {
      const test = this.term();
      return (frame) => !test(frame);
    }
    if (this.startsComparison()) return this.comparison();
    const { qualifiers } = this;
    if (this.take('(')) {
      const test = this.expression();
      this.qualifiers = qualifiers;
      return this.take(')') ? test : this.fail();
    }
    return this.primitive();
  }

  /** A bracket or a number can start either kind of term. */
  private startsComparison(): boolean {
    for (let at = this.at, depth = 0; depth >= 0 && at < this.words.length; at++) {
      const word = this.words[at];
      if (word === 'and' || word === 'or' || word === 'not') break;
      if (depth === 0 && Object.hasOwn(COMPARISONS, word)) return true;
      depth += Number(word === '(') - Number(word === ')');
    }
    return false;
  }

  private primitive(): Test {
    const bound = this.take('less', 'greater');
    if (bound) return this.spelt(/^\d/.test(this.word) && `len ${bound === 'less' ? '<=' : '>='} ${this.word}`, 1);
    const protocol = headerOf(this.word) && this.words[this.at++];
    let direction = this.take('src', 'dst');
    if (direction && /^(and|or) (src|dst)$/.test(this.words.slice(this.at, this.at + 2).join(' '))) {
      direction = this.word;
      this.at += 2;
    }
    const kind = this.take(...KINDS);
    if (direction || kind) {
      this.qualifiers = { protocol, direction: direction ?? 'or', kind: kind ?? 'host' };
      return this.word === '(' || this.word === 'not' ? this.term() : this.value();
    }
    const phrase = [protocol, this.take('broadcast', 'multicast')].filter(Boolean).join(' ');
    if (phrase === '') return this.value();
    this.qualifiers = undefined;
    return this.spelt(spellPhrase(phrase), 0);
  }

  private value(): Test {
    const count = ['-', '/', 'mask'].includes(this.words[this.at + 1]) ? 3 : 1;
    const words = Array.from({ length: count }, (_, index) => this.words[this.at + index] ?? '');
    return this.spelt(this.qualifiers && spellValue(this.qualifiers, words), count);
  }

  /** The test for `text`, which stands for the next `count` words. */
  private spelt(text: string | false | undefined, count: number): Test {
    if (!text) this.fail();
    this.at += count;
    return parseFilter(text);
  }

  private comparison(): Test {
    const guards: Test[] = [];
    [this.guards, this.qualifiers] = [guards, undefined];
    const left = this.arithmetic();
    const holds = COMPARISONS[this.take(...Object.keys(COMPARISONS)) ?? this.fail()];
    const right = this.arithmetic();
    return (frame) => guards.every((guard) => guard(frame)) && holds(left(frame), right(frame));
  }

  private arithmetic(level = 0): Value {
    if (level === OPERATORS.length) return this.operand();
    const signs = Object.keys(OPERATORS[level]);
    let value = this.arithmetic(level + 1);
    for (let sign = this.take(...signs); sign; sign = this.take(...signs)) {
      const [left, apply, right] = [value, OPERATORS[level][sign], this.arithmetic(level + 1)];
      value = (frame) => apply(left(frame), right(frame)) >>> 0;
    }
    return value;
  }

  private operand(): Value {
    if (this.take('len')) return (frame) => frame.length;
    if (this.take('(')) {
      const value = this.arithmetic();
      return this.take(')') ? value : this.fail();
    }
    const number = numberOf(this.word);
    if (number === undefined) return this.load();
    this.at++;
    return () => number;
  }

  /** `tcp[13]`, `ip[2:2]`. */
  private load(): Value {
    const [guard, startText] = headerOf(this.word) ?? this.fail();
    this.at++;
    const [start, offset] = [new Parser(startText).arithmetic(), this.take('[') ? this.arithmetic() : this.fail()];
    const size = Number(this.take(':') ? (this.take('1', '2', '4') ?? this.fail()) : 1);
    if (guard) this.guards.push(parseFilter(guard));
    return this.take(']') ? (frame) => frame.readUIntBE(start(frame) + offset(frame), size) : this.fail();
  }
}

export const parseFilter = (text: string): Test => new Parser(text).whole();
