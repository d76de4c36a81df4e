// The time until an ssh or kubectl gets going: what it says meanwhile, and how long each stage may take.
import { stripVTControlCharacters } from 'node:util';
import type { Child } from '../../../lifetime/children.ts';
import { now } from '../../../lifetime/clock.ts';
import { isTerminal } from '../../../support/builtins.ts';
import type { CaptureRequest, Reporter } from '../../kit/source.ts';
import { isRoutine } from './failure.ts';

const TICK_MS = 100;
const MOST_LINES = 100;
/** How long each kind of wait may last. */
const SECONDS = {
  machine: 30,
  login: 45,
  /** An agent or a browser may be asking the user, without a word to us. */
  attendedLogin: 120,
  person: 600,
};
export const PERSON_SECONDS = SECONDS.person;
const REMINDER_MS = 10_000;
/** Words after which the program goes on, or fails, within this time ask for nothing. A banner is such. */
const HOLD_MS = 2000;
const REQUEST_HOLD_MS = 800;
const REQUEST =
  /https?:\/\/|\b(?:code|touch|tap|presence|confirm|approv\w+|push(?:ed)?|browser|PIN)\b|(?:password|username).*:$/i;
/** ssh and kubectl warn in these ways, and go on. */
const REMARK = /^(?:warning:|\*\* )/i;
/** What a program that has ended has left behind, such as a browser, may hold its stderr open for good. */
const LINGER_MS = 1000;

/** The user, as all the logins of one capture know them. */
export class Audience {
  readonly noted = new Set<string>();
  /** For each name, what was told since its last success, so that a retry repeats nothing. */
  readonly told = new Map<string, Set<string>>();
  readonly reporter: Reporter;
  readonly inWireshark: boolean;

  constructor({ reporter, streams }: Pick<CaptureRequest, 'reporter' | 'streams'>) {
    this.reporter = reporter;
    this.inWireshark = streams === 'none';
  }
}

export class Startup {
  /** What has been said since the last stage that was passed. */
  readonly lines: string[] = [];
  /** Set once a deadline has ended the program. */
  overdue: string | undefined;
  isLoggedIn = false;
  private seconds = SECONDS.login;
  private since = now();
  private readonly told: Set<string>;
  private held: string[] = [];
  private heldSince = 0;
  private unfinished = '';
  private questions = 0;
  /** Whether a user is there who has yet to hear that it is slow. */
  private isAwaited: boolean;
  private timer: NodeJS.Timeout | undefined;
  private readonly ending = new AbortController();
  /** Aborted when the startup is over, for a question that is still open. */
  readonly signal: AbortSignal = this.ending.signal;

  constructor(
    private readonly name = '',
    private readonly audience?: Audience,
    private stage = 'the login',
  ) {
    this.isAwaited = audience?.told.has(name) === false && (audience.inWireshark || isTerminal(0));
    if (this.isAwaited) this.seconds = SECONDS.attendedLogin;
    this.told = audience?.told.get(name) ?? new Set();
    audience?.told.set(name, this.told);
  }

  /** `unfinished` gives the line that has no end yet, as a prompt has none. */
  watch(child: Child, giveUp: () => void, unfinished = (): string => child.unfinished): void {
    this.timer = setInterval(() => this.tick(unfinished(), giveUp), TICK_MS).unref();
    child.process.on('exit', () => setTimeout(() => child.process.stderr?.destroy(), LINGER_MS).unref());
    void child.ended.then(() => this.stop());
  }

  hear(text: string): void {
    const line = plain(text);
    if (line !== '' && this.lines.push(line) > MOST_LINES) this.lines.splice(MOST_LINES / 2, 1);
    this.hold(line);
  }

  /** What the login said is worth a note. What comes later is from start-up files and tools. */
  logIn(): void {
    if (this.isLoggedIn) return;
    this.note(this.held);
    this.isLoggedIn = true;
    this.pass('the shell');
  }

  /** Leaves a stage and its words behind. */
  pass(next: string): void {
    this.lines.length = 0;
    this.held = [];
    this.waitFor(next);
  }

  waitFor(stage: string): void {
    this.stage = stage;
    this.seconds = SECONDS.machine;
    this.since = now();
  }

  /** Shows what the user must act on, and gives them the time for it. */
  request(text: string): void {
    for (const line of text.split('\n')) this.hear(line);
    this.tell();
  }

  /** The stage's time starts again when the answer has come. */
  awaitAnswer<Answer>(question: () => Promise<Answer>): Promise<Answer> {
    this.questions++;
    this.since = now();
    return question().finally(() => {
      this.questions--;
      this.since = now();
    });
  }

  /** Shows the words that are held back, as before a question that they may explain. */
  tell(): void {
    for (const line of this.held.splice(0)) {
      // A line grows by a dot at a time while a program waits.
      const key = line.replace(/[\s.]+$/, '');
      if (this.audience) this.seconds = SECONDS.person;
      if (this.told.has(key) || this.told.size >= MOST_LINES) continue;
      this.told.add(key);
      this.audience?.reporter.tell(`${this.name}: ${line}`);
    }
  }

  succeed(): void {
    this.logIn();
    this.told.clear();
    this.stop();
  }

  /** For a program that shows no sign of having logged in, and may rightly be silent for good. */
  waitForNothing(): void {
    this.isLoggedIn = true;
    this.isAwaited = false;
    this.since = Number.POSITIVE_INFINITY;
  }

  stop(): void {
    clearInterval(this.timer);
    this.ending.abort();
  }

  private note(lines: readonly string[]): void {
    const { audience, name } = this;
    for (const line of lines) {
      if (!audience || audience.noted.has(line) || audience.noted.size >= MOST_LINES) continue;
      audience.noted.add(line);
      audience.reporter.note(`${name}: ${line}`);
    }
  }

  /** Before the login is done, any words may be instructions. After it, most are from a slow start-up file. */
  private release(): void {
    const words = this.held.filter((line) => !REMARK.test(line));
    const isRequest = words.some((line) => REQUEST.test(line));
    if (now() - this.heldSince < (isRequest ? REQUEST_HOLD_MS : HOLD_MS)) return;
    if (isRequest || (words.length > 0 && !this.isLoggedIn)) this.tell();
    else this.note(this.held.splice(0));
  }

  private hold(line: string): void {
    if (this.signal.aborted || line === '' || isRoutine(line)) return;
    if (this.held.length === 0) this.heldSince = now();
    if (this.unfinished === this.held.at(-1) && line.startsWith(this.unfinished)) this.held.pop();
    if (this.held.length < MOST_LINES) this.held.push(line);
  }

  private tick(text: string, giveUp: () => void): void {
    const unfinished = plain(text);
    if (unfinished !== this.unfinished) this.hold(unfinished);
    this.unfinished = unfinished;
    this.release();
    const [stage, seconds] = this.questions > 0 ? ['your answer', SECONDS.person] : [this.stage, this.seconds];
    const waitedMs = now() - this.since;
    if (this.isAwaited && seconds !== SECONDS.person && waitedMs > REMINDER_MS) {
      this.isAwaited = false;
      this.audience?.reporter.note(`${this.name}: still waiting for ${stage}`);
    }
    if (waitedMs <= 1000 * seconds) return;
    this.overdue = `gave up waiting for ${stage} after ${seconds} s`;
    this.stop();
    giveUp();
  }
}

/** A line as a terminal would leave it, without colours. */
function plain(text: string): string {
  return stripVTControlCharacters(text).trim().replace(/^.*\r/s, '').replaceAll('\t', ' ');
}
