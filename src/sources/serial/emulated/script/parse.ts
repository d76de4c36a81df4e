import { MODEM_LINES } from '../../../../linux/modem-lines.ts';
import { type LineSettings, PARITIES } from '../../../../protocols/devices/serial/line-settings.ts';
import { printable } from '../../../../support/printable.ts';
import { LineError, parseDuration, parseScriptLines, type ScriptCommands } from '../../../kit/script-lines.ts';
import { MAX_BAUD } from '../../line/options.ts';
import { USUAL_LINE } from '../../line/port.ts';
import { SIGNALS, type Signal } from '../device.ts';
import { type Message, parseBytes, parseMessage } from './message.ts';
import { ADDRESSES, ModbusServer, TABLES } from './modbus.ts';
import { type Pattern, parsePattern } from './pattern.ts';

export type Step =
  | { readonly send: Message }
  | { readonly waitMs: number }
  | { readonly lines: number; readonly isHigh: boolean }
  | { readonly echoes: boolean };

/** The steps under each `on` line with the same request, which are taken in turn. */
export type Answers = Step[][];

const INPUTS = ['cts', 'dsr', 'dcd', 'ri'] as const;
const BYTES = '"TEXT" or hex bytes';

const wordsOf = (rest: string): string[] =>
  rest
    .replace(/#.*/, '')
    .toLowerCase()
    .match(/[^\s,]+/g) ?? [];
const timeOf = (rest: string): number => parseDuration(rest.replace(/#.*/, '').trim());

function numberOf(word: string | undefined, low: number, high: number): number {
  if (word === undefined) throw new LineError('a number is missing');
  if (/^(?:-?\d+|0x[\da-f]+)$/.test(word) && Number(word) >= low && Number(word) <= high) return Number(word);
  throw new LineError(`"${printable(word)}" is not a whole number from ${low} to ${high}`);
}

function oneOf<Word extends string>(words: readonly string[], allowed: readonly Word[]): Word {
  const word = allowed.find((each) => each === words.join(' '));
  if (word !== undefined) return word;
  throw new LineError(words.length > 0 ? `"${printable(words.join(' '))}" is not expected` : 'a word is missing');
}

/** A device as its script describes it. */
export class Script {
  line: LineSettings = USUAL_LINE;
  /** By their bytes, as Latin-1. */
  readonly requests = new Map<string, Answers>();
  readonly patterns = new Map<string, { readonly pattern: Pattern; readonly answers: Answers }>();
  readonly signals = new Map<Signal, Answers>();
  readonly periodic: { readonly periodMs: number; readonly steps: Step[] }[] = [];
  readonly otherwise: Answers = [];
  /** The steps before any `on` line, which say how the device starts. */
  readonly start: Step[] = [];
  /** What the built-in client sends. */
  readonly asks: Buffer[] = [];
  modbus: ModbusServer | undefined;
  private steps = this.start;
  private groups = 0;

  constructor(text: string, path: string) {
    const setLines = (isHigh: boolean) => (rest: string) =>
      this.steps.push({ lines: MODEM_LINES[oneOf(wordsOf(rest), INPUTS)], isHigh });
    const commands: ScriptCommands<unknown> = new Map<string, readonly [string, (rest: string) => unknown]>([
      ['on', [`on ${BYTES}, /PATTERN/ or one of ${SIGNALS.join(' ')}`, (rest) => this.on(rest)]],
      ['every', ['every TIME', (rest) => this.every(timeOf(rest))]],
      ['otherwise', ['otherwise', (rest) => this.otherwise.push(this.begin(1 + oneOf(wordsOf(rest), ['']).length))]],
      ['send', [`send ${BYTES}`, (rest) => this.add({ send: parseMessage(rest, this.groups) })]],
      ['wait', ['wait TIME', (rest) => this.add({ waitMs: timeOf(rest) })]],
      ['raise', [`raise ${INPUTS.join('|')}`, setLines(true)]],
      ['lower', [`lower ${INPUTS.join('|')}`, setLines(false)]],
      ['echo', ['echo on|off', (rest) => this.steps.push({ echoes: oneOf(wordsOf(rest), ['on', 'off']) === 'on' })]],
      ['line', ['line 9600 8N1', (rest) => this.setLine(wordsOf(rest))]],
      ['ask', [`ask ${BYTES}`, (rest) => this.asks.push(parseBytes(rest))]],
      ['modbus', ['modbus [UNIT…]', (rest) => this.serve(wordsOf(rest))]],
      ...TABLES.map(
        (name, table) => [name, [`${name} ADDRESS VALUE…`, (rest: string) => this.fill(table, wordsOf(rest))]] as const,
      ),
    ]);
    parseScriptLines(text, path, commands, 'on "AT\\r"');
  }

  private begin(groups: number): Step[] {
    [this.steps, this.groups] = [[], groups];
    return this.steps;
  }

  private add(step: Step): void {
    if (this.steps === this.start) throw new LineError('nothing says when; put on or every before this line');
    this.steps.push(step);
  }

  private on(rest: string): void {
    const signal = SIGNALS.find((name) => name === wordsOf(rest).join(' '));
    const add = <Key>(rules: Map<Key, Answers>, key: Key, groups: number) =>
      rules.set(key, [...(rules.get(key) ?? []), this.begin(groups)]);
    if (signal) add(this.signals, signal, 0);
    else if (!rest.startsWith('/')) add(this.requests, parseBytes(rest).toString('latin1'), 1);
    else {
      const pattern = parsePattern(rest);
      const rule = this.patterns.get(pattern.source) ?? { pattern, answers: [] };
      this.patterns.set(pattern.source, rule);
      rule.answers.push(this.begin(pattern.groups));
    }
  }

  private every(periodMs: number): void {
    if (periodMs < 1) throw new LineError('a period is at least 1 ms');
    this.periodic.push({ periodMs, steps: this.begin(0) });
  }

  private setLine([baud, ...form]: string[]): void {
    const [, dataBits, parity, stopBits] = /^([5-8])([noems])([12])$/.exec(form.join(' ') || '8n1') ?? [];
    if (!dataBits) throw new LineError(`"${printable(form.join(' '))}" is not a form such as 8N1 or 7E2`);
    this.line = {
      baud: numberOf(baud, 1, MAX_BAUD),
      dataBits: Number(dataBits),
      parity: PARITIES.find((name) => name.startsWith(parity)) ?? 'none',
      stopBits: Number(stopBits),
    };
  }

  private serve(units: string[]): ModbusServer {
    this.modbus ??= new ModbusServer();
    for (const unit of units) this.modbus.units.add(numberOf(unit, 1, 255));
    return this.modbus;
  }

  private fill(table: number, [address, ...words]: string[]): void {
    const [low, high] = TABLES[table] === 'coils' || TABLES[table] === 'discrete' ? [0, 1] : [-0x8000, 0xffff];
    const values = [words[0], ...words.slice(1)].map((word) => numberOf(word, low, high));
    this.serve([]).tables[table].set(values, numberOf(address, 0, ADDRESSES - values.length));
  }
}
