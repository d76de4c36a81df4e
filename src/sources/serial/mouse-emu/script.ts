import { BUTTONS, type WireFormat } from '../../../protocols/devices/sermouse/wire-formats.ts';
import { printable } from '../../../support/printable.ts';
import { LineError, parseDuration, parseScriptLines, type ScriptCommands } from '../../kit/script-lines.ts';
import { type Action, click, drag, MILLISECOND, move, scroll, setButton, wait } from './action.ts';

const MAX_COUNT = 1_000_000;

/** The words after a command, which are taken from the left. */
class Arguments {
  /** The button that the line names. */
  named = 0;
  private readonly words: string[];

  constructor(text: string) {
    // Word processors turn a hyphen into a minus sign or a dash.
    const plain = text.replace(/#.*/, '').replace(/[\u2212\u2013]/g, '-');
    this.words = plain.toLowerCase().match(/\S+/g) ?? [];
  }

  /** The button's name may stand anywhere. */
  button(): number {
    const at = this.words.findIndex((word) => Object.hasOwn(BUTTONS, word));
    this.named = BUTTONS[at < 0 ? 'left' : (this.words.splice(at, 1)[0] as keyof typeof BUTTONS)];
    return this.named;
  }

  wheelClicks(): number {
    const way = this.words[0] === 'up' || this.words[0] === 'down' ? this.words.shift() : 'down';
    return way === 'up' ? -this.count() : this.count();
  }

  /** It takes the rest of the line, as its unit may be a word of its own. */
  duration(): number {
    if (this.words.length === 0) throw new LineError('a time is missing');
    return Math.round(parseDuration(this.words.splice(0).join(' ')) * MILLISECOND);
  }

  motion(): Action {
    return move(this.count(), this.count(), this.words.length > 0 ? this.duration() : undefined);
  }

  end(): void {
    if (this.words.length > 0) throw new LineError(`"${printable(this.words[0])}" is not expected`);
  }

  private count(): number {
    const word = this.words.shift();
    if (word === undefined) throw new LineError('a number is missing');
    if (/^[+-]?\d+$/.test(word) && Math.abs(Number(word)) <= MAX_COUNT) return Number(word);
    throw new LineError(`"${printable(word)}" is not a whole number from -${MAX_COUNT} to ${MAX_COUNT}`);
  }
}

interface ScriptLine {
  readonly place: string;
  readonly actions: Iterable<Action>;
  /** What not every mouse has. */
  readonly needs?: 'wheel' | 'middle button';
}

function command(usage: string, parse: (args: Arguments) => Iterable<Action>) {
  const [name] = usage.split(' ', 1);
  const parseLine = (rest: string, place: string): ScriptLine => {
    const args = new Arguments(rest);
    const actions = parse(args);
    args.end();
    const button = args.named === BUTTONS.middle ? 'middle button' : undefined;
    return { place, actions, needs: name === 'scroll' ? 'wheel' : button };
  };
  return [name, [usage, parseLine]] as const;
}

const BUTTON = '[left|middle|right]';

const COMMANDS: ScriptCommands<ScriptLine> = new Map([
  command('move DX DY [TIME]', (args) => [args.motion()]),
  command(`click ${BUTTON}`, (args) => click(args.button())),
  command(`drag ${BUTTON} DX DY [TIME]`, (args) => drag(args.button(), [args.motion()])),
  command('scroll [up|down] CLICKS', (args) => scroll(args.wheelClicks())),
  command('wait TIME', (args) => [wait(args.duration())]),
  command(`press ${BUTTON}`, (args) => [setButton(args.button(), true)]),
  command(`release ${BUTTON}`, (args) => [setButton(args.button(), false)]),
  command('reset', () => [{ kind: 'reset' }]),
]);

function* inTurn(lines: readonly ScriptLine[]): Generator<Action> {
  for (const { actions } of lines) yield* actions;
}

/** Checks the whole script first. One script can serve every protocol: what this mouse lacks only gets a warning. */
export function parseScript(
  text: string,
  path: string,
  format: WireFormat,
  warn: (text: string) => void,
): Iterator<Action> {
  const lines = parseScriptLines(text, path, COMMANDS, 'move 100 50');
  const has = { wheel: format.name === 'wheel', 'middle button': (format.buttons & BUTTONS.middle) !== 0 };
  for (const [part, isThere] of Object.entries(has)) {
    const first = isThere ? undefined : lines.find(({ needs }) => needs === part);
    if (first) warn(`${first.place}: a ${format.name} mouse has no ${part}, so it reports none`);
  }
  return inTurn(lines.filter(({ needs }) => needs !== 'wheel' || has.wheel));
}
