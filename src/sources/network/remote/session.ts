// One ssh or kubectl process, and the talk with the script at its far end.
import { Child } from '../../../lifetime/children.ts';
import { now, timeOfDay } from '../../../lifetime/clock.ts';
import { ShellCode } from '../../../support/errors.ts';
import type { PacketCounts } from '../silence.ts';
import { type Explanation, explain, FarFailure, isRoutine, quote, TOOL_EXPLANATIONS, withWords } from './failure.ts';
import { farScript, type Job, PATIENCE_SECONDS, REPLY_MARK, STREAM_MARK } from './far-script.ts';
import { Startup } from './startup.ts';

const TICK_MS = 250;
const FEED_MS = 2000;
const MOST_LINES = 30;
const REPLY = new RegExp(`^(.*?)${REPLY_MARK} (\\w+) ?(.*)`, 's');

/** A way to run `sh` far away. */
export interface Transport {
  readonly command: readonly string[];
  readonly env?: NodeJS.ProcessEnv;
  /** What its own messages mean. They come before those of the tools. */
  readonly explanations: readonly Explanation[];
  /** Messages after which it must not go on, even if it would. */
  readonly alarms?: readonly Explanation[];
  readonly startup?: Startup;
  /** The message with which it says that the login is done. */
  readonly loggedIn?: RegExp;
  sudoPassword?(): Promise<string>;
}

/** A reading of the far clock, in milliseconds. */
export interface ClockReading {
  /** The far time, at the latest, when it was read. */
  readonly latest: number;
  /** How far it is ahead of ours, give or take `error`. */
  readonly offset: number;
  readonly error: number;
}

/** `text` is from date(1), which in BusyBox and BSD may have no decimals. */
export function readClock(text: string, asked: number, answered: number): ClockReading | undefined {
  const [, seconds, decimals] = /^(\d+)\.(\d{9})?/.exec(text) ?? [];
  if (seconds === undefined) return undefined;
  const step = decimals === undefined ? 1000 : 1;
  const time = 1000 * Number(seconds) + Number(decimals?.slice(0, 3) ?? 0);
  const error = (answered - asked + step + 1) / 2;
  return { latest: time + step, offset: time + step / 2 - (asked + answered + 1) / 2, error };
}

/** `text` has NAME:RECEIVED:SENT for each link. The loopback receives each packet that it sends. */
function readCounts(text: string): PacketCounts {
  const links = [...text.matchAll(/([^\s:]+):(\d+):(\d+)/g)];
  return new Map(
    links.map(([, name, received, sent]) => [name, Number(received) + (name === 'lo' ? 0 : Number(sent))]),
  );
}

export class Session {
  /** The far program, and the filter that it has. */
  tool = '';
  filter = '';
  /** The Ethernet address of the far device, if it has one. */
  mac: Buffer | undefined;
  /** It also keeps the lines of stderr that are not the script's. */
  readonly startup: Startup;
  /** When we last asked, and no data came before the answer: all that the far program had written by then is here. */
  quietAt = 0;
  /** Since when we have been waiting for data. While we are not, silence is our own doing. */
  waitingSince: number | undefined = now();
  /** Called four times a second, with the lines that the far program has said since. */
  onTick: (lines: readonly string[]) => void = () => {};
  /** Gets the answers to `countPackets`. A far side without /proc has no links in them. */
  onCounts: (counts: PacketCounts) => void = () => {};
  onContainerGone: () => void = () => {};
  /** Resolves once the far program has been started, and never if it is not, to the far clock just before. */
  readonly started: Promise<ClockReading | undefined>;
  /** Resolves to why it ended, or to nothing if the far program ended well. */
  readonly ended: Promise<FarFailure | undefined>;
  private readonly child: Child;
  private readonly chunks: AsyncIterator<Buffer>;
  private news: string[] = [];
  private piece = '';
  private readonly clockReaders: ((text: string) => void)[] = [];
  private firstClock: Promise<ClockReading | undefined> | undefined;
  private onStarted: () => void = () => {};
  private timer: NodeJS.Timeout | undefined;
  private pingedAt: number | undefined;
  private heardAt = 0;
  private fedAt = 0;
  private isClosed = false;
  /** What the script said last. The exit code of ssh or kubectl proves nothing. */
  private ending: string | undefined;
  private failure: FarFailure | undefined;

  constructor(
    private readonly transport: Transport,
    private readonly job: Job,
  ) {
    const { command, env, startup = new Startup() } = transport;
    this.startup = startup;
    // In a session of its own, Ctrl-C does not end it before the last frames have come.
    this.child = new Child(command, { detached: true, env, onStderr: (line) => this.hear(line) });
    startup.watch(
      this.child,
      () => this.kill(),
      () => (this.piece + this.child.unfinished).split(REPLY_MARK)[0],
    );
    this.started = new Promise((resolve) => {
      this.onStarted = () => resolve(this.firstClock);
    });
    this.ended = this.child.ended.then(({ failure }) => {
      this.isClosed = true;
      clearInterval(this.timer);
      for (const reader of this.clockReaders.splice(0)) reader('');
      this.onTick(this.news.filter((line) => line.startsWith('devcap: warning: ')));
      if (failure) return new FarFailure('refused', `cannot run ${command[0]}: ${failure}`);
      return this.failure ?? this.explainEnd();
    });
    this.chunks = this.child.stdout[Symbol.asyncIterator]();
    this.child.process.stdin?.write(farScript(job));
  }

  /** The far program's output, without what a start-up file may have printed before it. */
  async *output(): AsyncGenerator<Buffer> {
    const mark = `${STREAM_MARK}\n`;
    let before: Buffer | undefined = Buffer.alloc(0);
    for (let chunk = await this.read(); chunk; chunk = await this.read()) {
      if (before) {
        before = Buffer.concat([before.subarray(-mark.length), chunk]);
        const at = before.indexOf(mark);
        if (at < 0) {
          this.hearStartupFile(chunk);
          continue;
        }
        chunk = before.subarray(at + mark.length);
        before = undefined;
      }
      yield chunk;
    }
  }

  /** Nothing if the far side has no date(1), or has ended. */
  clock(): Promise<ClockReading | undefined> {
    if (this.isClosed) return Promise.resolve(undefined);
    const asked = now();
    this.send('clock');
    return new Promise((resolve) => {
      this.clockReaders.push((text) => {
        const answered = timeOfDay();
        resolve(readClock(text, answered - (now() - asked), answered));
      });
    });
  }

  /** The script ignores these bytes, which must have no newline. */
  probe(bytes: Uint8Array): void {
    this.child.process.stdin?.write(Buffer.concat([Buffer.from('probe'), bytes, Buffer.from('\n')]));
  }

  countPackets(): void {
    this.send('links');
  }

  /** Has the far program ended, and the script report on it. */
  stop(): void {
    this.send('stop');
  }

  /** Ends our side at once. The far side sees the end of its input or, over a cut link, misses its feeding. */
  kill(failure?: FarFailure): void {
    this.failure ??= failure;
    clearInterval(this.timer);
    // A ProxyCommand or a credential plugin that still waits for the user would be left behind.
    this.child.terminate(!this.startup.isLoggedIn);
  }

  private async read(): Promise<Buffer | undefined> {
    this.waitingSince = now();
    const next = await this.chunks.next().catch(() => undefined);
    if (next?.value) this.waitingSince = undefined;
    return next?.value;
  }

  /** nologin, a login menu and a cloud image's "Please login as" all speak on stdout. */
  private hearStartupFile(chunk: Buffer): void {
    if (this.firstClock) return;
    this.startup.logIn();
    for (const line of chunk.toString().split('\n')) this.startup.hear(line);
  }

  private send(line: string): void {
    this.child.process.stdin?.write(`${line}\n`);
  }

  private tick(): void {
    const moment = now();
    const isCapturing = this.startup.signal.aborted;
    if (moment - Math.max(this.heardAt, this.waitingSince ?? moment) > 1000 * PATIENCE_SECONDS && isCapturing) {
      this.kill(new FarFailure('passing', `no answer for ${PATIENCE_SECONDS} s`));
      return;
    }
    if (moment - this.fedAt >= FEED_MS) {
      this.fedAt = moment;
      this.send('feed');
    }
    // One ping at a time, since answers that we are too busy to read would fill the far pipe and block the script.
    if (this.pingedAt === undefined) {
      this.pingedAt = moment;
      this.send('ping');
    }
    this.onTick(this.tool === '' ? [] : this.news.splice(0));
  }

  private hear(line: string): void {
    const [, before = line, word, rest] = REPLY.exec(line) ?? [];
    // tcpdump writes a line in pieces, and a reply can come between them.
    this.piece += before;
    if (word === undefined || word === 'hello' || word === 'end') {
      this.keep(this.piece.trim());
      this.piece = '';
    }
    if (word !== undefined) this.heardAt = now();
    if (word === 'hello') {
      this.news = [];
      this.startup.logIn();
      this.startup.pass(this.job.sudo ? 'sudo' : this.job.container ? 'the container engine' : 'the shell');
      // Later, the answer could be stuck behind frames that nobody reads yet.
      this.firstClock = this.clock();
      this.send(`=${this.job.own?.(...rest.split(',')) ?? ''}`);
      this.timer ??= setInterval(() => this.tick(), TICK_MS);
    } else if (word === 'pong') {
      const { pingedAt = 0, waitingSince = Number.POSITIVE_INFINITY } = this;
      if (waitingSince <= pingedAt) this.quietAt = pingedAt;
      this.pingedAt = undefined;
    } else if (word === 'started') {
      [this.tool] = rest.split(' ', 1);
      this.filter = rest.slice(this.tool.length + 1);
      this.startup.waitFor(`${this.job.sudo ? 'sudo and ' : ''}${this.tool} to start`);
      this.onStarted();
    } else if (word === 'password') {
      this.transport.sudoPassword?.().then(
        (password) => this.send(`=${password}`),
        (failure: FarFailure) => this.kill(failure),
      );
    } else if (word === 'clock') this.clockReaders.shift()?.(rest);
    else if (word === 'links') this.onCounts(readCounts(rest));
    else if (word === 'mac' && /[1-9a-f]/.test(rest)) this.mac = Buffer.from(rest.replaceAll(':', ''), 'hex');
    else if (word === 'gone') this.onContainerGone();
    else if (word === 'end') {
      this.ending = rest;
      this.child.process.stdin?.end();
    }
  }

  private keep(line: string): void {
    if (line === '') return;
    const isNews = line.startsWith('devcap: ') || !isRoutine(line);
    if (isNews && this.news.push(line) > MOST_LINES) this.news.shift();
    this.startup.hear(line);
    if (this.transport.loggedIn?.test(line)) this.startup.logIn();
    const alarm = explain([line], this.transport.alarms ?? []);
    if (alarm) this.kill(alarm);
  }

  private explainEnd(): FarFailure | undefined {
    const { ending, tool } = this;
    const { lines, overdue } = this.startup;
    if (overdue) return withWords(new FarFailure('passing', overdue), lines);
    if (ending === '0') return undefined;
    // A number is the far program's exit code, and a word is the script's own cause.
    const causes = ending === undefined || /^\d+$/.test(ending) ? lines : [...lines, ending];
    const known = explain(causes, [...this.transport.explanations, ...TOOL_EXPLANATIONS]);
    if (known) return known;
    if (ending === undefined) return new FarFailure('passing', quote(lines) || 'the connection has ended');
    const kind = Number(ending) >= ShellCode.cannotRun ? 'unfit' : 'mistaken';
    if (Number(ending) > 128)
      return withWords(new FarFailure(kind, `${tool} was ended by signal ${Number(ending) - 128}`), lines);
    // A far devcap's last message is its error, and its 2 is bad usage, as ours is.
    const error = lines.findLast((line) => line.startsWith('devcap: '))?.slice('devcap: '.length);
    const exitCode = tool === 'devcap' && ending === '2' ? 2 : undefined;
    return new FarFailure(kind, quote(error ? [error, ...lines] : lines) || `it ended with ${ending}`, exitCode);
  }
}
