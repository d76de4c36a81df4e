import { RegexError } from '../error.ts';
import { MAX_NESTING, MAX_PATTERN_BYTES } from '../limits.ts';
import { byteRange, escapeSet } from './byte-sets.ts';
import { Groups, NAME } from './groups.ts';
import { crlfOr, Lines } from './lines.ts';
import { Scanner } from './scanner.ts';
import {
  anchor,
  byte,
  type ConditionTest,
  joined,
  type Look,
  look,
  type Node,
  type Pattern,
  type Repeat,
  sequence,
  type Verb,
} from './tree.ts';

const MAX_REPEAT = 65_535;
const ID = String.raw`[+-]?\d+|${NAME}`;
const sticky = (source: string): RegExp => new RegExp(source, 'y');

const QUANTIFIER = /[*+?]|\{[ \t]*(?=\d|,[ \t]*\d)(\d*)[ \t]*(?:(,)[ \t]*(\d*)[ \t]*)?\}/y;
const BACKREFERENCE = sticky(
  String.raw`\\g([+-]?\d+)|\\g\{ *(${ID}) *\}|\\k(?:<(${NAME})>|'(${NAME})'|\{ *(${NAME}) *\})|\(\?P=(${NAME})\)`,
);
const CALL = sticky(String.raw`\\g(?:<(${ID})>|'(${ID})')|\(\?(?:R|([+-]?\d+)|(?:&|P>)(${NAME}))\)`);
const NAMED_GROUP = sticky(String.raw`\?(?:P?<(${NAME})>|'(${NAME})')`);
const GROUP_CONDITION = sticky(String.raw`(?:(${ID})|<(${NAME})>|'(${NAME})')\)`);
const RECURSION_CONDITION = sticky(String.raw`R(?:(\d+)|&(${NAME}))?\)`);
const LOOK = /\?(<?)([=!*])|\*(pl|nl|napl)([ab]):|\*(positive|negative|non_atomic_positive)_look(ahead|behind):/y;
/** `r` and the `a` options restrict Unicode matching, and so change nothing here. */
const LETTERS = '((?:[imsxnJUr]|a[DSWPT]?)*)';
const OPTIONS = sticky(String.raw`\?(?:(\^)${LETTERS}|${LETTERS}(?:-${LETTERS})?)([:)])`);
const VERB = /\(\*(ACCEPT|FAIL|F|COMMIT|PRUNE|SKIP|THEN|MARK(?=:[^)])|(?=:[^)]))(?::([^)]*))?\)/y;
/** What `(?(VERSION>=n)...)` compares with. */
const PCRE2_VERSION = 10.46;

/** The first of a pattern's alternative captures that took part. */
const captured = (match: RegExpExecArray): string | undefined => match.slice(1).find((text) => text !== undefined);

/** Reads the syntax of pcre2pattern(3), as Wireshark uses it: without UTF, and caseless to begin with. */
class Parser {
  private readonly groups = new Groups();
  private readonly lines: Lines;
  /** The option letters in force; `X` stands for `xx`. */
  private options = 'i';
  private depth = 0;
  private looking = false;
  private hasVerbs = false;

  constructor(private readonly scanner: Scanner) {
    this.lines = new Lines(scanner);
  }

  parse(): Pattern {
    const { bodies, names, recalled } = this.groups;
    bodies[0] = joined('choice', this.branches());
    if (!this.scanner.ended) throw new RegexError('has a ")" that closes nothing; for the character, write \\)');
    return { groups: bodies, names, recalled, hasVerbs: this.hasVerbs };
  }

  private has(option: string): boolean {
    return this.options.includes(option);
  }

  /** With `shareNumbers`, as in `(?|...)`, each branch numbers its groups from the same start. */
  private branches(shareNumbers = false): Node[] {
    const { groups } = this;
    const branches: Node[] = [];
    const first = groups.last;
    let highest = first;
    do {
      if (shareNumbers) groups.last = first;
      branches.push(this.branch());
      highest = Math.max(highest, groups.last);
    } while (this.scanner.take(/\|/y));
    groups.last = highest;
    return branches;
  }

  private skipIgnored(): void {
    const { scanner } = this;
    while (scanner.take(/\(\?#[^)]*\)|\\Q\\E|\\E/y) || (this.has('x') && scanner.take(/[\t-\r \x85]+|#[^\n]*/y)));
  }

  private branch(): Node {
    const { scanner } = this;
    const items: Node[] = [];
    for (this.skipIgnored(); !scanner.ended && !scanner.peek(/[|)]/y); this.skipIgnored()) {
      if (scanner.peek(QUANTIFIER)) {
        throw new RegexError(
          'has a quantifier with nothing to repeat; for the character itself, put a backslash first',
        );
      }
      const quoted = scanner.take(/\\Q(.*?)(?:\\E|$)/sy);
      const found = quoted ? [...quoted[1]].map((character) => this.literal(character.charCodeAt(0))) : this.atom();
      const last = Array.isArray(found) ? found.pop() : found;
      if (Array.isArray(found)) for (const item of found) items.push(item);
      if (last) items.push(last.kind === 'once' ? last.node : this.repeated(last));
    }
    return joined('sequence', items);
  }

  private repeated(body: Node): Node {
    this.skipIgnored();
    const [text, least, comma, most] = this.scanner.take(QUANTIFIER) ?? [];
    if (text === undefined) return body;
    const min = Number(least ?? text === '+');
    const unbounded = text === '*' || text === '+' || most === '';
    const max = unbounded ? Number.POSITIVE_INFINITY : text === '?' ? 1 : Number(comma ? most : least);
    if (min > MAX_REPEAT || (!unbounded && max > MAX_REPEAT)) throw new RegexError(`has a count above ${MAX_REPEAT}`);
    if (min > max) throw new RegexError(`has its counts out of order in ${text}`);
    this.skipIgnored();
    const suffix = this.scanner.take(/[?+]/y)?.[0];
    const mode: Repeat['mode'] = suffix === '+' ? 'possessive' : (suffix === '?') === this.has('U') ? 'greedy' : 'lazy';
    return { kind: 'repeat', body, min, max, mode };
  }

  private literal(value: number): Node {
    return byte(byteRange(value, value, this.has('i')));
  }

  /** One item. Those that take no quantifier come wrapped, and a change of options gives none. */
  private atom(): Node | { kind: 'once'; node: Node } | undefined {
    const { scanner } = this;
    const node = this.assertion();
    if (node) return { kind: 'once', node };
    const special = this.reference() ?? this.wildcard();
    if (special) return special;
    if (scanner.take(/\(/y)) return this.group();
    const item = scanner.peek(/\[/y)
      ? scanner.characterClass(this.has('i'), this.has('X'))
      : scanner.item(this.has('i'));
    return typeof item === 'number' ? this.literal(item) : byte(item);
  }

  private assertion(): Node | undefined {
    const { scanner, lines } = this;
    const verb = scanner.take(VERB);
    if (verb) {
      this.hasVerbs = true;
      return { kind: 'verb', verb: (verb[1] === 'F' ? 'FAIL' : verb[1] || 'MARK') as Verb, name: verb[2] || undefined };
    }
    if (scanner.take(/\(\?C\d*\)/y)) return sequence();
    switch (scanner.take(/[$^]|\\[AGzZbBK]/y)?.[0].at(-1)) {
      case '^':
        return this.has('m') ? lines.lineStart() : anchor('start');
      case '$':
        return this.has('m') ? lines.lineEnd() : lines.textEnd();
      case 'A':
      case 'G':
        return anchor('start');
      case 'z':
        return anchor('end');
      case 'Z':
        return lines.textEnd();
      case 'b':
        return anchor('boundary');
      case 'B':
        return anchor('not-boundary');
      case 'K':
        if (this.looking) throw new RegexError('has \\K within a lookaround');
        // It moves the start of the match, which a filter does not ask for.
        return sequence();
      default:
        return undefined;
    }
  }

  private wildcard(): Node | undefined {
    const { scanner, lines } = this;
    const any = (): Node => byte(byteRange(0, 0xff, false));
    if (scanner.take(/\./y)) return this.has('s') ? any() : lines.notNewline();
    if (scanner.take(/\\N(?!\{(?![\d, \t]+\}))/y)) return lines.notNewline();
    if (scanner.take(/\\C/y)) return any();
    if (scanner.take(/\\R/y)) return lines.lineBreak();
    if (scanner.take(/\\X/y)) return crlfOr(any());
    const edge = scanner.take(/\[\[:([<>]):\]\]/y);
    return edge ? sequence(anchor('boundary'), look(byte(escapeSet('w')), { behind: edge[1] === '>' })) : undefined;
  }

  private reference(): Node | undefined {
    const { scanner, groups } = this;
    const call = scanner.take(CALL);
    if (call) return { kind: 'call', group: groups.identify(captured(call) ?? '0') };
    // \12 is an octal escape unless twelve groups have opened.
    const digits = scanner.peek(/\\([1-9]\d*)/y)?.[1];
    const numbered = digits !== undefined && (Number(digits) <= Math.max(9, groups.last) || digits[0] > '7');
    const match = scanner.take(numbered ? /\\(\d+)/y : BACKREFERENCE);
    return match
      ? { kind: 'backreference', group: groups.recall(captured(match) ?? ''), caseless: this.has('i') }
      : undefined;
  }

  /** Reads a group's branches and its closing parenthesis, which also ends the options set within it. */
  private inside(options = this.options, shareNumbers = false): Node[] {
    if (++this.depth > MAX_NESTING) throw new RegexError(`nests more than ${MAX_NESTING} deep`);
    const outer = this.options;
    this.options = options;
    const branches = this.branches(shareNumbers);
    this.scanner.expect(/\)/y, 'lacks a ")"; for the character "(", write \\(');
    this.options = outer;
    this.depth--;
    return branches;
  }

  private body(options?: string, shareNumbers?: boolean): Node {
    return joined('choice', this.inside(options, shareNumbers));
  }

  private group(): Node | undefined {
    const { scanner } = this;
    const named = scanner.take(NAMED_GROUP);
    if (named) return this.capture(captured(named));
    if (!scanner.peek(/\?|\*[^)]/y)) return this.has('n') ? this.body() : this.capture();
    if (scanner.take(/\?>|\*(?:atomic|asr|atomic_script_run):/y)) return { kind: 'atomic', body: this.body() };
    // The first 256 code points are all of one script run.
    if (scanner.take(/\*(?:sr|script_run):/y)) return this.body();
    if (scanner.take(/\?\|/y)) return this.body(this.options, true);
    if (scanner.take(/\?(?=\()/y)) return this.condition();
    return this.lookaround() ?? this.setOptions();
  }

  private capture(name?: string): Node {
    const number = this.groups.open(name, this.has('J'));
    const node: Node = { kind: 'capture', number, body: this.body() };
    this.groups.bodies[number] ??= node;
    return node;
  }

  private setOptions(): Node | undefined {
    const [, reset, afterReset, set = afterReset, unset = '', end] = this.scanner.expect(
      OPTIONS,
      'has a "(?" or "(*" of an unknown or unsupported form',
    );
    const dropped = `${reset ? 'imnsxX' : ''}${unset}${(set + unset).includes('x') ? 'X' : ''}`;
    const kept = [...this.options].filter((option) => !dropped.includes(option));
    const added = [...set.replace('xx', 'xX')].filter((option) => !unset.replace('x', 'xX').includes(option));
    const options = [...new Set([...kept, ...added])].join('');
    if (end === ':') return this.body(options);
    this.options = options;
    return undefined;
  }

  private lookaround(): Look | undefined {
    const text = this.scanner.take(LOOK)?.[0];
    if (text === undefined) return undefined;
    const outer = this.looking;
    this.looking = true;
    const body = this.body();
    this.looking = outer;
    return look(body, {
      behind: /<|b:|behind/.test(text),
      negated: /!|\*nl|negative/.test(text),
      atomic: !/^\?<?\*|napl|non_/.test(text),
    });
  }

  private conditionTest(): ConditionTest {
    const { scanner, groups } = this;
    const version = scanner.take(/VERSION(>?)=(\d+(?:\.\d\d?)?)\)/y);
    if (version)
      return {
        kind: 'fixed',
        holds: version[1] ? PCRE2_VERSION >= Number(version[2]) : PCRE2_VERSION === Number(version[2]),
      };
    if (scanner.take(/DEFINE\)/y)) return { kind: 'fixed', holds: false };
    const recursion = scanner.take(RECURSION_CONDITION);
    if (recursion) {
      const group = captured(recursion);
      return { kind: 'recursing', group: (group && groups.identify(group)) || undefined };
    }
    const group = scanner.take(GROUP_CONDITION);
    if (group) return { kind: 'captured', group: groups.recall(captured(group) ?? '') };
    const assertion = this.lookaround();
    if (assertion?.atomic) return assertion;
    throw new RegexError('has a condition that is neither a group nor a lookaround');
  }

  private condition(): Node {
    const limit = this.scanner.peek(/\(DEFINE\)/y) ? 1 : 2;
    this.scanner.take(/\(/y);
    const test = this.conditionTest();
    const branches = this.inside();
    if (branches.length > limit) throw new RegexError('has a condition with too many branches');
    return { kind: 'condition', test, yes: branches[0], no: branches[1] ?? sequence() };
  }
}

export function parsePattern(pattern: Buffer): Pattern {
  if (pattern.length > MAX_PATTERN_BYTES) throw new RegexError(`is longer than ${MAX_PATTERN_BYTES} bytes; split it`);
  return new Parser(new Scanner(pattern.toString('latin1'))).parse();
}
