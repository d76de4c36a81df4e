import { READY } from '../../../../linux/modem-lines.ts';
import { characterTime } from '../../../../protocols/devices/serial/line-settings.ts';
import type { Random } from '../../../../support/random.ts';
import { commonLength } from '../../../../support/suggest.ts';
import {
  BEGUN,
  Device,
  isLineEnd,
  type Move,
  NO_BYTES,
  type Part,
  QUIET_MS,
  type Reading,
  type Signal,
  type Stage,
} from '../device.ts';
import type { Piece } from '../voice.ts';
import { type Answers, Script, type Step } from './parse.ts';

/** How long a request waits that is also the start of a longer one. */
const PATIENCE_MS = 50;
/** No pattern is tried on more. */
const LONGEST_REQUEST = 4096;
/** The built-in client's pauses, and how many periods it listens at the end. */
const CLIENT = { leastMs: 200, mostMs: 900, periods: 3 } as const;

const linesAfter = (lines: number, step: Step): number =>
  'lines' in step ? (step.isHigh ? lines | step.lines : lines & ~step.lines) : lines;

/** Plays a script. */
class Actor extends Device {
  private readonly requests: (readonly [request: Buffer, answers: Answers])[];
  private readonly turns = new Map<Answers, number>();
  private isEchoing = false;
  /** As they will be when all has been said. */
  private inputs: number;

  constructor(
    stage: Stage,
    private readonly script: Script,
  ) {
    super(stage);
    this.requests = [...script.requests].map(([text, answers]) => [Buffer.from(text, 'latin1'), answers] as const);
    this.requests.sort(([one], [other]) => other.length - one.length);
    this.inputs = stage.inputs;
    this.piecesOf(script.start, []);
  }

  signal(signal: Signal): void {
    const { script, stage } = this;
    const answers = script.signals.get(signal);
    if (signal === 'open') this.inputs = stage.inputs;
    if (answers) stage.voice.say('aside', this.piecesOf(this.inTurn(answers), []));
    if (signal === 'open')
      for (const { periodMs, steps } of script.periodic) stage.voice.say('periodic', this.rounds(periodMs, steps));
  }

  protected read(bytes: Buffer, isLikely: boolean): Reading | undefined {
    const reading = (groups: Buffer[], answer: () => Step[], waitMs = 0): Reading => ({
      length: groups[0].length,
      waitMs,
      take: (echoed) => this.answer(groups, answer(), echoed),
    });
    let isBegun = false;
    for (const [request, answers] of this.requests) {
      const same = commonLength(request, bytes);
      if (same === request.length) return reading([request], () => this.inTurn(answers), isBegun ? PATIENCE_MS : 0);
      isBegun ||= same === bytes.length;
    }
    for (const { pattern, answers } of isLikely ? this.script.patterns.values() : []) {
      const groups = pattern.match(bytes.subarray(0, LONGEST_REQUEST));
      if (groups) return reading(groups, () => this.inTurn(answers), isBegun ? PATIENCE_MS : 0);
    }
    const { modbus } = this.script;
    const length = modbus?.lengthOf(bytes);
    const request = bytes.subarray(0, length);
    if (length) return reading([request], () => [{ send: () => modbus?.respond(request) ?? NO_BYTES }]);
    return isBegun ? BEGUN : length === 0 ? { length, waitMs: QUIET_MS } : undefined;
  }

  protected echoes(): boolean {
    return this.isEchoing;
  }

  protected miss(request: Buffer, isIncomplete: boolean, echoed: number): void {
    const { otherwise } = this.script;
    // The LF of a CR LF is left over where a request ends at its CR.
    const isBlank = request.every(isLineEnd);
    this.answer([request], isBlank || otherwise.length === 0 ? [] : this.inTurn(otherwise), echoed);
    if (!isBlank && otherwise.length === 0)
      this.stage.complaints.unknown(request, () => this.requests.map(([bytes]) => ({ bytes })), isIncomplete);
  }

  private inTurn(answers: Answers): Step[] {
    const turn = this.turns.get(answers) ?? 0;
    this.turns.set(answers, Math.min(turn + 1, answers.length - 1));
    return answers[turn];
  }

  private answer(groups: Buffer[], steps: Step[], echoed: number): void {
    const echo = { at: 0, bytes: this.isEchoing ? groups[0].subarray(echoed) : NO_BYTES };
    this.stage.voice.say('answer', [echo, ...this.piecesOf(steps, groups)]);
  }

  /** Each message comes when its last byte would have crossed the line. */
  private piecesOf(steps: Step[], groups: Buffer[], start = 0, origin = this.stage.voice.clock.ms): Piece[] {
    const { line, voice } = this.stage;
    const pieces: Piece[] = [];
    let at = start;
    for (const step of steps) {
      this.inputs = linesAfter(this.inputs, step);
      if ('echoes' in step) this.isEchoing = step.echoes;
      else if ('waitMs' in step) at += step.waitMs;
      else if ('lines' in step) pieces.push({ at, bytes: NO_BYTES, lines: this.inputs });
      else {
        const bytes = step.send({ groups, date: voice.clock.dateAt(origin + start) });
        at += line.baud > 0 ? (bytes.length * characterTime(line)) / 1e6 : 0;
        pieces.push({ at, bytes });
      }
    }
    return pieces;
  }

  /** A round that takes longer than the period delays the next. */
  private *rounds(periodMs: number, steps: Step[]): Generator<Piece> {
    const origin = this.stage.voice.clock.ms;
    for (let start = 0; ; ) {
      const pieces = this.piecesOf(steps, [], start, origin);
      if (pieces.length === 0) return;
      yield* pieces;
      start = Math.max(start + periodMs, pieces[pieces.length - 1].at);
    }
  }
}

function* movesOf(script: Script, random: Random, goesOn: boolean): Generator<Move> {
  const asks =
    script.asks.length > 0 ? script.asks : [...script.requests.keys()].map((text) => Buffer.from(text, 'latin1'));
  const longest = script.periodic.reduce((most, { periodMs }) => Math.max(most, periodMs), 0);
  const isSpeaking = script.periodic.some(({ steps }) => steps.some((step) => 'send' in step));
  yield { pauseMs: 0, act: 'open' };
  do {
    for (const act of asks) yield { pauseMs: random.real(CLIENT.leastMs, CLIENT.mostMs), act };
    yield { pauseMs: Math.max(CLIENT.mostMs, CLIENT.periods * longest - 1) };
  } while (goesOn && (asks.length > 0 || isSpeaking));
}

export function readScript(text: string, path: string): Part {
  const script = new Script(text, path);
  return {
    title: 'the script',
    line: script.line,
    inputs: script.start.reduce(linesAfter, READY),
    decodeAs: script.modbus && 'mbrtu',
    play: (stage) => new Actor(stage, script),
    moves: (random, goesOn) => movesOf(script, random, goesOn),
  };
}
