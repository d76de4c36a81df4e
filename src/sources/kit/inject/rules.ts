// The text of `--inject`: ACTION [nth N | every N | rate P%] where FILTER.
import { errnoNumbers } from '../../../protocols/devices/errno.ts';
import { plainNumber } from '../../../support/duration.ts';
import { UsageError } from '../../../support/errors.ts';
import { printable } from '../../../support/printable.ts';
import { closest } from '../../../support/suggest.ts';
import { parseNumber } from '../options/values.ts';

/** What a source's rules tamper with. */
export type Subject = 'call' | 'frame';

export interface Rule {
  readonly text: string;
  readonly action: 'errno' | 'delay' | 'short' | 'drop' | 'flip' | 'unplug';
  /** The errno, or the delay in milliseconds. */
  readonly amount: number;
  /** Which of its matches it fires at. With none of the three, at all of them. */
  readonly nth?: number;
  readonly every?: number;
  /** From 0 to 1. */
  readonly rate?: number;
  readonly filter: string;
}

const ACTIONS = {
  call: { words: ['delay', 'short'], all: "an errno's name, delay TIME or short", of: 'the calls of dev and dev-emu' },
  frame: {
    words: ['drop', 'flip', 'delay', 'unplug'],
    all: 'drop, flip, delay TIME or unplug',
    of: 'the frames of serial and serial-emu',
  },
} as const;
const ALIASES = { EWOULDBLOCK: 'EAGAIN', ENOTSUP: 'EOPNOTSUPP', EDEADLOCK: 'EDEADLK' };
/** From here on the numbers are the kernel's own, and would restart a call. */
const FIRST_INTERNAL_ERRNO = 512;
const COUNT = { type: 'long', range: [1, Number.MAX_SAFE_INTEGER] } as const;
const TIME = { type: 'double', unit: 's', range: [0.000_001, 86_400] } as const;
/** A tracer has room for the tallies of so many. */
const MAX_RULES = 100;

/** Up to a semicolon that is outside a filter's quotes and macros. Wireshark's dialog has one box for all rules. */
const ONE_RULE = /(?:"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|\$\{[^}]*\}|[^;])+/gs;

function errnos(): Map<string, number> {
  const numbers = errnoNumbers();
  const aliases = Object.entries(ALIASES).map(([alias, name]) => [alias, numbers[name]] as const);
  return new Map([...Object.entries(numbers), ...aliases].filter(([, number]) => number < FIRST_INTERNAL_ERRNO));
}

const actionsOn = (subject: Subject): string[] => [
  ...ACTIONS[subject].words,
  ...(subject === 'call' ? errnos().keys() : []),
];

function parseAction([word = '', ...rest]: readonly string[], subject: Subject): Pick<Rule, 'action' | 'amount'> {
  if (!actionsOn(subject).includes(word)) {
    const other = subject === 'call' ? 'frame' : 'call';
    const likely = closest(word, actionsOn(subject));
    const hint = actionsOn(other).includes(word)
      ? `, which is for ${ACTIONS[other].of}`
      : likely && `; did you mean ${likely}?`;
    throw new UsageError(`the action must be ${ACTIONS[subject].all}, not "${printable(word)}"${hint ?? ''}`);
  }
  if (word === 'delay') return { action: word, amount: 1000 * parseNumber('the delay', TIME, rest.join(' ')) };
  if (rest.length > 0)
    throw new UsageError(`after ${word} comes nth N, every N, rate P% or where, not "${printable(rest[0])}"`);
  const errno = errnos().get(word);
  return errno ? { action: 'errno', amount: errno } : { action: word as Rule['action'], amount: 0 };
}

const isChoice = (word: string): boolean => /^(nth|every|rate)$/.test(word);

function parseChoice([word, ...rest]: readonly string[]): Pick<Rule, 'nth' | 'every' | 'rate'> {
  if (rest.some(isChoice)) throw new UsageError('a rule takes only one of nth, every and rate');
  const text = rest.join(' ');
  if (word !== 'rate') return word ? { [word]: parseNumber(word, COUNT, text) } : {};
  const percent = text.endsWith('%') ? plainNumber(text.slice(0, -1)) : Number.NaN;
  if (percent >= 0 && percent <= 100) return { rate: percent / 100 };
  throw new UsageError(`rate must be from 0% to 100%, such as 2.5%, not "${printable(text)}"`);
}

/** Runs `read`, and says in its refusal which rule that is about. */
export function inRule<Result>(text: string, read: () => Result): Result {
  try {
    return read();
  } catch (error) {
    throw error instanceof UsageError ? new UsageError(`in --inject '${printable(text)}', ${error.message}`) : error;
  }
}

function parseRule(text: string, subject: Subject): Rule {
  const [head, filter = ''] = text.split(/(?:^|\s)where\b(.*)/s).map((part) => part.trim());
  const words = head.split(/\s+/);
  const at = words.some(isChoice) ? words.findIndex(isChoice) : words.length;
  const rule = { text, ...parseAction(words.slice(0, at), subject), ...parseChoice(words.slice(at)), filter };
  if (filter !== '') return rule;
  const all = subject === 'call' ? 'dev' : 'serial';
  throw new UsageError(`the rule must end with where and a filter; "where ${all}" matches every ${subject}`);
}

export function parseRules(texts: readonly string[], subject: Subject): Rule[] {
  const each = texts.flatMap((text) => text.match(ONE_RULE)?.filter((part) => part.trim()) ?? []);
  if (each.length === 0 || each.length > MAX_RULES)
    throw new UsageError(`--inject takes from 1 to ${MAX_RULES} rules, such as 'delay 1s nth 3 where FILTER'`);
  return each.map((part) => part.trim()).map((text) => inRule(text, () => parseRule(text, subject)));
}
