import { quoted, Refusal, spanning } from '../error.ts';
import { MAX_NESTING } from '../limits.ts';
import { isKeyword, type Token, tokenize } from './lexer.ts';
import type {
  ArithmeticOperator,
  Comparison,
  ComparisonOperator,
  Expression,
  LogicalOperator,
  Member,
  Membership,
  Quantifier,
  Term,
  Word,
} from './tree.ts';

// Both from the loosest binding to the tightest.
const LOGICAL_LEVELS: readonly LogicalOperator[] = ['||', '^^', '&&'];
const ARITHMETIC_LEVELS: readonly (readonly ArithmeticOperator[])[] = [['&'], ['+', '-'], ['*', '/', '%']];
const COMPARISONS: readonly ComparisonOperator[] = ['==', '!=', '===', '!==', '<', '<=', '>', '>='];
const BPF_WORDS: ReadonlySet<string> = new Set(['host', 'net', 'port', 'portrange', 'src', 'dst', 'ether', 'proto']);
const GROUPING_HINT = 'parentheses group tests; group arithmetic with { and }';

class Parser {
  private index = 0;
  private depth = 0;

  constructor(private readonly tokens: readonly Token[]) {}

  parse(): Expression {
    const expression = this.logic(0);
    if (this.next.kind !== 'end') throw this.unexpected('an operator such as "and", "or" or ==');
    return expression;
  }

  private get next(): Token {
    return this.tokens[this.index];
  }

  private get previous(): Token {
    return this.tokens[this.index - 1];
  }

  private sees(symbol: string, ahead = 0): boolean {
    const token = this.tokens[this.index + ahead];
    return token?.kind === 'operator' && token.symbol === symbol;
  }

  /** Takes the next token if it is one of these operators. */
  private accept<Symbol extends string>(...symbols: readonly Symbol[]): Symbol | undefined {
    const symbol = symbols.find((candidate) => this.sees(candidate));
    if (symbol) this.index++;
    return symbol;
  }

  private expect(symbol: string, wanted = quoted(symbol)): void {
    if (!this.accept(symbol)) throw this.unexpected(wanted);
  }

  private unexpected(wanted: string, hint = this.hint()): Refusal {
    const { next } = this;
    const found =
      next.kind === 'end' ? 'the filter ends' : `found ${next.kind === 'string' ? 'a string' : quoted(next.text)}`;
    return new Refusal(next, `expected ${wanted}, but ${found}${hint ? `; ${hint}` : ''}`);
  }

  /** The likely mistake behind an unexpected token. */
  private hint(): string | undefined {
    const { next, previous } = this;
    if (next.kind === 'word' && isKeyword(next.text.toLowerCase()))
      return `write ${next.text.toLowerCase()} in lower case`;
    if (next.kind === 'word' && [next, previous].some((token) => BPF_WORDS.has(token?.text))) {
      return 'this looks like a capture filter; a display filter reads tcp.port == 80 or ip.addr == 192.0.2.1';
    }
    if (this.sees('(') || (previous?.text === ')' && COMPARISONS.some((symbol) => this.sees(symbol))))
      return GROUPING_HINT;
    if (previous?.text === '<' && this.sees('>')) return 'for "not equal", write !=';
    if (this.sees('!') && (this.sees('contains', 1) || this.sees('~', 1))) return 'put "not" before the whole test';
    return undefined;
  }

  private deepen(): void {
    if (++this.depth <= MAX_NESTING) return;
    throw new Refusal(this.previous, `the filter nests more than ${MAX_NESTING} deep; simplify it`);
  }

  private nested<Result>(parse: () => Result): Result {
    this.deepen();
    const result = parse();
    this.depth--;
    return result;
  }

  private logic(level: number): Expression {
    if (level === LOGICAL_LEVELS.length) return this.test();
    const operator = LOGICAL_LEVELS[level];
    const operands = [this.logic(level + 1)];
    while (this.accept(operator)) operands.push(this.logic(level + 1));
    return operands.length === 1 ? operands[0] : { kind: 'logic', operator, operands };
  }

  private test(): Expression {
    if (this.accept('!')) return { kind: 'not', operand: this.nested(() => this.test()) };
    if (!this.accept('(')) return this.relation(this.accept('any', 'all'));
    const inner = this.nested(() => this.logic(0));
    this.expect(')');
    return inner;
  }

  private relation(quantifier: Quantifier | undefined): Expression {
    const first = this.next;
    const left = this.term();
    if (COMPARISONS.some((symbol) => this.sees(symbol))) return this.comparisons(left, quantifier);
    const search = this.accept('contains', '~');
    if (search) {
      const right = this.entity();
      return { kind: search === '~' ? 'matches' : search, left, right, quantifier, ...spanning(left, right) };
    }
    if (this.sees('in') || (this.sees('!') && this.sees('in', 1))) return this.membership(left, quantifier);
    if (quantifier) throw this.unexpected(`a comparison after "${quantifier}"`);
    return { kind: 'term', term: { ...left, ...spanning(first, this.previous) } };
  }

  /** `a < b < c` is `a < b and b < c`. Wireshark ignores `any` and `all` before such a chain. */
  private comparisons(first: Term, quantifier: Quantifier | undefined): Expression {
    const links: Comparison[] = [];
    let left = first;
    for (let operator = this.accept(...COMPARISONS); operator; operator = this.accept(...COMPARISONS)) {
      const right = this.term();
      links.push({ kind: 'comparison', operator, left, right, ...spanning(left, right) });
      left = right;
    }
    return links.length === 1 ? { ...links[0], quantifier } : { kind: 'logic', operator: '&&', operands: links };
  }

  private membership(left: Term, quantifier: Quantifier | undefined): Membership {
    const negated = this.accept('!') !== undefined;
    this.expect('in');
    if (!this.accept('{')) throw this.unexpected('"{"', 'a set is written {80, 443}');
    const members: Member[] = [];
    do members.push({ low: this.term(), high: this.accept('..') && this.term() });
    while (this.accept(','));
    if (this.next.kind !== 'operator' && this.next.kind !== 'end') {
      throw this.unexpected(
        'a comma',
        `separate the members of a set with commas: {${this.previous.text}, ${this.next.text}}`,
      );
    }
    this.expect('}', 'a comma or "}"');
    return { kind: 'in', left, negated, members, quantifier, ...spanning(left, this.previous) };
  }

  private term(level = 0): Term {
    if (level === ARITHMETIC_LEVELS.length) return this.factor();
    const operators = ARITHMETIC_LEVELS[level];
    const { depth } = this;
    let left = this.term(level + 1);
    for (let operator = this.accept(...operators); operator; operator = this.accept(...operators)) {
      this.deepen();
      const right = this.term(level + 1);
      left = { kind: 'arithmetic', operator, left, right, ...spanning(left, right) };
    }
    this.depth = depth;
    return left;
  }

  private factor(): Term {
    const first = this.next;
    const sign = this.accept('+', '-');
    if (sign) {
      const operand = this.nested(() => this.factor());
      return sign === '+' ? operand : { kind: 'negation', operand, ...spanning(first, operand) };
    }
    if (!this.accept('{')) return this.entity();
    const inner = this.nested(() => this.term());
    this.expect('}');
    return { ...inner, ...spanning(first, this.previous) };
  }

  private entity(): Term {
    const { depth } = this;
    let operand = this.atom();
    for (let token = this.next; token.kind === 'slice'; token = this.next) {
      this.index++;
      this.deepen();
      operand = { kind: 'slice', operand, ranges: token.ranges, ...spanning(operand, token) };
    }
    this.depth = depth;
    return operand;
  }

  private atom(): Term {
    const first = this.next;
    if (first.kind === 'character') {
      this.index++;
      return first;
    }
    if (first.kind === 'word' && this.sees('(', 1)) return this.call(first);
    if (this.sees('@') ? this.tokens[this.index + 1].kind === 'string' : first.kind === 'string') {
      const raw = this.accept('@') !== undefined;
      const token = this.tokens[this.index++];
      if (token.kind === 'string') return { kind: 'string', bytes: token.bytes, raw, ...spanning(first, token) };
    }
    const reference = this.accept('$') !== undefined;
    const braced = reference && this.accept('{');
    const word = this.word(reference);
    if (braced) this.expect('}');
    return { ...word, ...spanning(first, this.previous) };
  }

  private word(reference: boolean): Omit<Word, 'start' | 'end'> {
    const raw = this.accept('@') !== undefined;
    const { kind, text } = this.next;
    if (kind !== 'word') throw this.unexpected(raw || reference ? 'a field' : 'a field or a value');
    const after = this.tokens[++this.index];
    if (after.kind !== 'layers') return { kind, text, raw, reference };
    this.index++;
    return { kind, text, raw, reference, layers: after.ranges };
  }

  private call(name: Token): Term {
    this.index += 2;
    const args: Term[] = [];
    if (!this.sees(')')) {
      do args.push(this.nested(() => this.term()));
      while (this.accept(','));
    }
    this.expect(')', 'a comma or ")"');
    return { kind: 'call', name: name.text, args, ...spanning(name, this.previous) };
  }
}

/** The filter's syntax tree, or nothing for a blank filter. */
export function parse(filter: string): Expression | undefined {
  const tokens = tokenize(filter);
  return tokens.length === 1 ? undefined : new Parser(tokens).parse();
}
