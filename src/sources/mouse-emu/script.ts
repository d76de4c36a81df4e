import { BUTTONS, type WireFormat } from '../../protocols/sermouse/wire-formats.ts';
import { UsageError } from '../../support/errors.ts';
import { alternatives, printable } from '../../support/printable.ts';
import { closest } from '../../support/suggest.ts';
import { contentLines } from '../../support/text-file.ts';
import { type Action, click, drag, MILLISECOND, move, scroll, setButton, wait } from './action.ts';

const MAX_COUNT = 1_000_000;
const MAX_DURATION = 24 * 3600 * 1e9;
const DURATION = /^(\d+\.?\d*|\.\d+)(ms|s)?$/;

/** What is wrong with one line. */
class LineError extends Error {}

/** The words after a command, which are taken from the left. */
class Arguments {
  /** The buttons that the line named. */
  buttons = 0;

  constructor(private readonly words: string[]) {}

  /** The button's name may stand anywhere. */
  button(): number {
    const at = this.words.findIndex((word) => Object.hasOwn(BUTTONS, word));
    this.buttons = BUTTONS[at < 0 ? 'left' : (this.words.splice(at, 1)[0] as keyof typeof BUTTONS)];
    return this.buttons;
  }

  /** Takes the next word if it is this one. */
  accept(word: string): boolean {
    return this.words[0] === word && this.words.shift() !== undefined;
  }

  count(): number {
    const word = this.take('a number');
    if (/^[+-]?\d+$/.test(word) && Math.abs(Number(word)) <= MAX_COUNT) return Number(word);
    throw new LineError(`"${printable(word)}" is not a whole number from -${MAX_COUNT} to ${MAX_COUNT}`);
  }

  duration(): number {
    const word = this.take('a time');
    const [, amount, unit] = DURATION.exec(word) ?? [];
    const inMilliseconds = unit ? unit === 'ms' : !this.accept('s') && this.accept('ms');
    const duration = Math.round(Number(amount) * (inMilliseconds ? 1 : 1000) * MILLISECOND);
    if (duration <= MAX_DURATION) return duration;
    throw new LineError(`"${printable(word)}" is not a time of up to a day, such as 250ms or 1.5s`);
  }

  motion(): Action {
    return move(this.count(), this.count(), this.words.length > 0 ? this.duration() : undefined);
  }

  end(): void {
    if (this.words.length > 0) throw new LineError(`"${printable(this.words[0])}" is not expected`);
  }

  private take(what: string): string {
    const word = this.words.shift();
    if (word === undefined) throw new LineError(`${what} is missing`);
    return word;
  }
}

function wheelClicks(args: Arguments): number {
  if (args.accept('up')) return -args.count();
  args.accept('down');
  return args.count();
}

const BUTTON = '[left|middle|right]';

const COMMANDS = new Map<string, readonly [usage: string, parse: (args: Arguments) => Iterable<Action>]>([
  ['move', ['move DX DY [TIME]', (args) => [args.motion()]]],
  ['click', [`click ${BUTTON}`, (args) => click(args.button())]],
  ['drag', [`drag ${BUTTON} DX DY [TIME]`, (args) => drag(args.button(), [args.motion()])]],
  ['scroll', ['scroll [up|down] CLICKS', (args) => scroll(wheelClicks(args))]],
  ['wait', ['wait TIME', (args) => [wait(args.duration())]]],
  ['press', [`press ${BUTTON}`, (args) => [setButton(args.button(), true)]]],
  ['release', [`release ${BUTTON}`, (args) => [setButton(args.button(), false)]]],
  ['reset', ['reset', () => [{ kind: 'reset' }]]],
]);

function unknownCommand(name: string): string {
  const names = [...COMMANDS.keys()];
  const likely = closest(name, names);
  return `"${printable(name)}" is not a command; ${likely ? `did you mean ${likely}?` : `use ${alternatives(names)}`}`;
}

function* inTurn(lines: readonly Iterable<Action>[]): Generator<Action> {
  for (const actions of lines) yield* actions;
}

/** Checks the whole script first. One script can serve every protocol: what this mouse lacks only gets a warning. */
export function parseScript(
  text: string,
  path: string,
  format: WireFormat,
  warn: (text: string) => void,
): Iterator<Action> {
  const lacking = new Map<string, string>();
  const lines = contentLines(text).map((line) => {
    const place = `${printable(path)}:${line.number}`;
    // Word processors turn a hyphen into a minus sign or a dash.
    const plain = line.text.replace(/#.*/, '').replace(/[\u2212\u2013]/g, '-');
    const [name, ...words] = plain.trim().toLowerCase().split(/\s+/);
    const [usage, parse] = COMMANDS.get(name) ?? [];
    if (!parse) throw new UsageError(`${place}: ${unknownCommand(name)}`);
    const args = new Arguments(words);
    try {
      const actions = parse(args);
      args.end();
      const lacksWheel = name === 'scroll' && format.name !== 'wheel';
      const part = lacksWheel ? 'wheel' : args.buttons & ~format.buttons ? 'middle button' : undefined;
      if (part && !lacking.has(part)) lacking.set(part, place);
      return lacksWheel ? [] : actions;
    } catch (error) {
      throw error instanceof LineError ? new UsageError(`${place}: ${error.message}; write ${usage}`) : error;
    }
  });
  if (lines.length === 0) throw new UsageError(`${printable(path)} has no commands; add a line such as move 100 50`);
  for (const [part, place] of lacking) warn(`${place}: a ${format.name} mouse has no ${part}, so it reports none`);
  return inTurn(lines);
}
