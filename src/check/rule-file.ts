// The rules file: `NAME: KIND FILTER`, continued on lines that are indented further. docs/guides/checks.md describes it.
import { compileFilter, type Filter, type Macros } from '../filter/filter.ts';
import type { Field } from '../protocols/kit/field.ts';
import { UsageError } from '../support/errors.ts';
import { alternatives, printable } from '../support/printable.ts';
import { closest } from '../support/suggest.ts';
import { typographicQuoteHint } from '../support/text-file.ts';

const KINDS = ['none', 'some', 'all', 'count', 'order'] as const;
const MAX_RULES = 1000;
const MAX_READINGS = 4;

export interface Rule {
  readonly name: string;
  readonly line: number;
  readonly kind: (typeof KINDS)[number];
  /** The steps of an `order`. Every other kind has one. */
  readonly filters: readonly Filter[];
  /** The rule sees only the frames that pass this. */
  readonly where?: Filter;
  /** How many frames may match a `count`. */
  readonly range: readonly [least: number, most: number];
}

export function filtersOf({ filters, where }: Rule): readonly Filter[] {
  return where ? [...filters, where] : filters;
}

export const fieldsOf = (rules: readonly Rule[]): Field[] => rules.flatMap(filtersOf).flatMap(({ fields }) => fields);

/** A rule's lines, joined. */
interface Entry {
  readonly line: number;
  text: string;
}

/** A string, or one character. Any other single quote is an apostrophe. */
const QUOTED = String.raw`"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.\w*)'`;
/** `#2` and `#[` are the layer operator. */
const COMMENT = new RegExp(String.raw`${QUOTED}|(^\s*#.*|\s#(?![\d[]).*)`, 'g');
const CLAUSE_WORD = new RegExp(String.raw`${QUOTED}|(?<!\S)(then|where)(?!\S)`, 'gi');
const COLON_AND_KIND = String.raw`:\s*(${KINDS.join('|')})(?![^\s(!])`;
const HEAD = new RegExp(String.raw`^[^\n]+?${COLON_AND_KIND}`, 'i');
const LATER_KIND = new RegExp(`${QUOTED}|${COLON_AND_KIND}`, 'gi');
const RANGE = /^\s*(?:(\d+)|(\d*)\.\.(\d*))(?!\S)/;

function withoutComment(text: string): string {
  return text.replace(COMMENT, (match, comment) => (comment === undefined ? match : '')).trimEnd();
}

function entriesOf(text: string): Entry[] {
  const entries: Entry[] = [];
  let ruleIndent = Number.POSITIVE_INFINITY;
  let lastLine = 0;
  for (const [index, whole] of text.split('\n').entries()) {
    const indent = whole.search(/\S/);
    if (indent < 0 || whole[indent] === '#') continue;
    const line = whole.trim();
    const asFilter = withoutComment(line);
    const continues = indent > ruleIndent || (entries.length > 0 && /^(then|where)\s/i.test(line));
    if (continues && !HEAD.test(asFilter.replace(new RegExp(QUOTED, 'g'), '""'))) {
      entries[entries.length - 1].text += '\n'.repeat(index - lastLine) + asFilter;
    } else {
      // Quotes and hashes mean nothing in a name.
      const head = HEAD.exec(line)?.[0] ?? '';
      entries.push({ line: index + 1, text: head + withoutComment(line.slice(head.length)) });
      ruleIndent = indent;
    }
    lastLine = index;
  }
  return entries;
}

class RuleParser {
  constructor(
    private readonly entry: Entry,
    private readonly path: string,
    private readonly compile: (text: string) => Filter,
  ) {}

  /** A name may itself hold a colon and a kind, as "DNS: all quick" does. The first reading that works is taken. */
  parse(): Rule {
    const { text } = this.entry;
    const [first, kind] = HEAD.exec(text) ?? this.refuseHead();
    const later = [...text.slice(first.length).split('\n')[0].matchAll(LATER_KIND)].filter(([, word]) => word);
    const heads = [
      [first, kind],
      ...later.map(({ 0: match, 1: word, index }) => [text.slice(0, first.length + index) + match, word]),
    ];
    let failure: unknown;
    for (const [head, word] of heads.slice(0, MAX_READINGS)) {
      try {
        return this.parseAfter(head, word.toLowerCase() as Rule['kind']);
      } catch (error) {
        failure = error;
      }
    }
    throw failure;
  }

  private parseAfter(head: string, kind: Rule['kind']): Rule {
    const { line } = this.entry;
    const [range, rangeLength] = kind === 'count' ? this.range(head.length) : ([[0, 0], 0] as const);
    const filters: Filter[] = [];
    let where: Filter | undefined;
    for (const { word, start, end } of this.clauses(head.length + rangeLength, kind)) {
      if (where) this.refuse('"where" comes once, at the end of the rule', start);
      if (word === 'then' && kind !== 'order') this.refuse('"then" belongs in an order rule', start);
      if (word === 'where') where = this.filter(word, start, end);
      else filters.push(this.filter(word, start, end));
    }
    if (kind === 'order' && filters.length < 2) this.refuse('an order has two steps or more; add "then FILTER"');
    return { name: head.slice(0, head.lastIndexOf(':')).trim(), line, kind, filters, where, range };
  }

  refuse(message: string, at = 0): never {
    const line = this.entry.line + this.entry.text.slice(0, at).split('\n').length - 1;
    throw new UsageError(`${printable(this.path)}:${line}: ${message}`);
  }

  private refuseHead(): never {
    const { text } = this.entry;
    const likely = closest(/:\s*(\w+)/.exec(text)?.[1] ?? '', KINDS);
    const hint = likely ? `did you mean ${likely}?` : typographicQuoteHint(text);
    this.refuse(`a rule is "NAME: KIND FILTER", where KIND is ${alternatives(KINDS)}${hint ? `; ${hint}` : ''}`);
  }

  private range(at: number): [range: Rule['range'], length: number] {
    const [match, exactly, from, to] = RANGE.exec(this.entry.text.slice(at)) ?? [];
    if (!match || !(exactly || from || to)) this.refuse('count takes a range first: 3, 1..5, 2.. or ..5', at);
    const [least, most] = [Number(exactly ?? from), Number(exactly ?? (to || Number.POSITIVE_INFINITY))];
    if (least > most) this.refuse(`no count lies in ${least}..${most}; put the smaller number first`, at);
    return [[least, most], match.length];
  }

  private clauses(from: number, firstWord: string): { word: string; start: number; end: number }[] {
    const { text } = this.entry;
    const clauses = [{ word: firstWord, start: from, end: text.length }];
    for (const { 1: word, index } of text.slice(from).matchAll(CLAUSE_WORD)) {
      if (word === undefined) continue;
      clauses[clauses.length - 1].end = from + index;
      clauses.push({ word: word.toLowerCase(), start: from + index + word.length, end: text.length });
    }
    return clauses;
  }

  private filter(word: string, start: number, end: number): Filter {
    const text = this.entry.text.slice(start, end);
    if (text.trim() === '') this.refuse(`a filter must follow "${word}"`, start);
    const at = start + text.search(/\S/);
    let filter: Filter;
    try {
      filter = this.compile(text.trim().replace(/\n+/g, ' '));
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      this.refuse(error.message, at);
    }
    if (filter.references.length > 0) this.refuse('a rule has no selected frame for a field reference to read', at);
    return filter;
  }
}

/** `path` names the text in errors, which are UsageErrors. */
export function parseRules(text: string, path: string, macros?: Macros, compile = compileFilter): Rule[] {
  const rules = new Map<string, Rule>();
  for (const entry of entriesOf(text)) {
    const parser: RuleParser = new RuleParser(entry, path, (filter) => compile(filter, macros));
    if (rules.size === MAX_RULES) parser.refuse(`a file holds at most ${MAX_RULES} rules; split it`);
    const rule = parser.parse();
    const twin = rules.get(rule.name);
    if (twin) parser.refuse(`line ${twin.line} also names a rule "${printable(rule.name)}"; rename one`);
    rules.set(rule.name, rule);
  }
  if (rules.size > 0) return [...rules.values()];
  throw new UsageError(`${printable(path)} has no rules; write one such as "no resets: none tcp.flags.reset == 1"`);
}
