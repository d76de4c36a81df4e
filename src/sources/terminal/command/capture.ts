import { constants } from 'node:os';
import { basename } from 'node:path';
import { onSignals, raise, type Signal } from '../../../lifetime/signals.ts';
import { libc } from '../../../linux/libc.ts';
import { type Program, signalProcess } from '../../../linux/spawn.ts';
import {
  foregroundGroup,
  getTermios,
  getWindowPixels,
  getWindowSize,
  setTermios,
  setWindowSize,
} from '../../../linux/termios.ts';
import { INPUT_FLAGS, type Termios } from '../../../linux/termios-flags.ts';
import { isTerminal } from '../../../support/builtins.ts';
import { localeCharset } from '../../../support/charset.ts';
import { errorCode, FaultError, reason } from '../../../support/errors.ts';
import { LiveClock } from '../../kit/clock.ts';
import { chooseProgram } from '../../kit/program.ts';
import { SignalRelay } from '../../kit/signal-relay.ts';
import type { Capture, CaptureRequest, Sink } from '../../kit/source.ts';
import type { TtyOptions } from '../options.ts';
import { type ExitStatus, TtyRecorder } from '../recorder/recorder.ts';
import { CommandPty } from './command-pty.ts';
import { Keyboard } from './keyboard.ts';
import { Relay } from './relay.ts';
import { framesFillScreen, Screen } from './screen.ts';
import { type SessionEvents, startJob, startSession } from './session.ts';

const DEFAULT_SIZE = { rows: 24, cols: 80 };
/** Wireshark is often started without a TERM. */
const WIRESHARK_TERM = 'xterm-256color';
/** How long a command has to end, and to put the screen in order, once the capture has stopped. */
const GRACE_MS = 1000;
/** No event tells of `stty rows`, nor of a shell's `fg` for a job that is running. */
const LOOK_INTERVAL_MS = 200;

/** A command on a pty of its own, between it and the user. */
export class CommandCapture implements Capture {
  readonly ownsTerminal = true;
  private readonly program: Program;
  private readonly pty: CommandPty;
  private readonly screen: Screen;
  private readonly keyboard: Keyboard | undefined;
  private readonly cleanUps: (() => void)[] = [];
  private readonly signals: SignalRelay;
  private pid = 0;
  private screenFailure: unknown;

  constructor(
    private readonly options: TtyOptions,
    private readonly request: CaptureRequest,
  ) {
    const hasUser = request.streams !== 'none';
    const term = options.term || (process.env.TERM ?? (hasUser ? undefined : WIRESHARK_TERM));
    const program = chooseProgram(request.command, options.command, term);
    libc();
    this.pty = new CommandPty();
    this.program = { ...program, env: { ...program.env, DEVCAP_RECORDING: this.pty.path } };
    this.screen = new Screen(request);
    this.keyboard = hasUser ? new Keyboard(framesFillScreen(request)) : undefined;
    this.signals = new SignalRelay(hasUser, (signal) => this.stopTerminal(signal));
    this.cleanUps.push(
      () => this.pty.close(),
      () => this.screen.close(),
      () => this.signals.close(),
    );
  }

  async run(sink: Sink): Promise<number | undefined> {
    const { pty, program, options, keyboard } = this;
    const recorder = new TtyRecorder(sink, {
      name: pty.path,
      // The arguments may hold secrets.
      description: `Terminal of ${program.argv[0]}`,
      term: program.env.TERM,
      charset: localeCharset(program.env),
      clock: new LiveClock(),
      options,
    });
    if (keyboard?.isTerminal) this.request.reporter.note(this.greeting());
    if (framesFillScreen(this.request) && keyboard?.isTerminal) {
      this.request.reporter.note("printing frames in place of the command's output; add -w FILE to see that instead");
    }
    setTermios(pty.master, keyboard?.settings ?? this.defaultSettings());
    this.followSize();
    const relay = new Relay(pty, this.screen, recorder, sink, keyboard?.isTerminal ? 'keyboard' : 'pipe');
    this.cleanUps.push(() => relay.close());
    const overdue = this.hangUpOnStop(sink);
    const status = await Promise.race([this.runCommand(relay), overdue]);
    const { stoppedBy } = this.signals;
    // A command that has outlasted its time counts as ended by the signal.
    const code = this.signals.ended(status ?? { signal: constants.signals[stoppedBy ?? 'SIGHUP'] });
    const wasCutShort = sink.signal.aborted && !stoppedBy;
    await Promise.race([relay.drain(), overdue]);
    recorder.close(status, relay.pid);
    this.checkScreen();
    return wasCutShort ? 0 : code;
  }

  close(): void {
    this.keyboard?.close();
    for (const cleanUp of this.cleanUps.reverse()) cleanUp();
  }

  private greeting(): string {
    const isUserShell = this.request.command.length === 0 && !this.options.command;
    const name = basename(this.program.argv[0]);
    return `recording ${name} until it ends${isUserShell ? '; type exit or Ctrl-D to finish' : ''}`;
  }

  private runCommand(relay: Relay): Promise<ExitStatus> {
    const { program, keyboard } = this;
    const terminal = this.pty.path;
    return new Promise((resolve, reject) => {
      const events: SessionEvents = {
        started: (pid) => {
          relay.pid = this.pid = pid;
          this.signals.started(pid);
        },
        changed: (change) =>
          'stoppedBy' in change ? this.suspend(relay, change.stoppedBy).catch(reject) : resolve(change),
        failed: reject,
      };
      this.followUser(relay);
      this.cleanUps.push(
        keyboard?.isTerminal
          ? startJob({ program, terminal, userSettings: keyboard.settings }, events)
          : startSession(program, terminal, events),
      );
    });
  }

  private followUser(relay: Relay): void {
    const look = (): void => {
      this.keyboard?.update();
      relay.recordState();
    };
    const timer = setInterval(look, LOOK_INTERVAL_MS);
    this.cleanUps.push(() => clearInterval(timer));
    this.cleanUps.push(
      onSignals(['SIGWINCH', 'SIGCONT'], (signal) => {
        if (signal === 'SIGCONT') this.keyboard?.continued();
        this.followSize();
        relay.recordState();
      }),
    );
    this.keyboard?.connect(relay.input);
  }

  /** A signal to stop reaches the command's whole job and the one in front, as a hang-up would, even if suspended. */
  private stopTerminal(signal: Signal): void {
    for (const group of new Set([this.pid, foregroundGroup(this.pty.master) ?? this.pid])) {
      signalProcess(-group, signal);
      signalProcess(-group, 'SIGCONT');
    }
  }

  /** When the capture stops first, the command is hung up on. The result resolves when it has had its time. */
  private hangUpOnStop(sink: Sink): Promise<undefined> {
    return new Promise((resolve) => {
      const hangUp = (): void => {
        if (!this.signals.stoppedBy) this.signals.askToEnd('SIGHUP');
        const timer = setTimeout(() => resolve(undefined), GRACE_MS);
        this.cleanUps.push(() => clearTimeout(timer));
      };
      sink.signal.addEventListener('abort', hangUp);
      this.cleanUps.push(() => sink.signal.removeEventListener('abort', hangUp));
      this.screen.onFailure = (error) => {
        this.screenFailure = error;
        hangUp();
      };
    });
  }

  /** The command has stopped, so devcap stops in its place, and the user's shell takes over until `fg`. */
  private async suspend(relay: Relay, signal: number): Promise<void> {
    const { keyboard } = this;
    if (keyboard?.hasJobControl) {
      await relay.drain();
      keyboard.restore();
      raise('SIGTSTP', 0);
      keyboard.update();
    } else if (signal === constants.signals.SIGSTOP) return;
    signalProcess(-this.pid, 'SIGCONT');
  }

  private defaultSettings(): Termios {
    const settings = getTermios(this.pty.master);
    return { ...settings, iflag: settings.iflag | INPUT_FLAGS.iutf8 };
  }

  private followSize(): void {
    const candidates = this.keyboard ? [0, this.screen.fd, 1] : [];
    const fd = candidates.find((candidate) => candidate !== undefined && isTerminal(candidate));
    const size = fd === undefined ? DEFAULT_SIZE : getWindowSize(fd);
    const { rows = size.rows || DEFAULT_SIZE.rows, cols = size.cols || DEFAULT_SIZE.cols } = this.options;
    // The cells keep their size where the options fix their number.
    const [width = 0, height = 0] = fd === undefined ? [] : getWindowPixels(fd);
    const pixels = [(width * cols) / (size.cols || cols), (height * rows) / (size.rows || rows)];
    setWindowSize(this.pty.master, { rows, cols }, pixels);
  }

  private checkScreen(): void {
    const failure = this.screenFailure;
    if (failure !== undefined && !['EPIPE', 'ECONNRESET', 'EIO'].includes(errorCode(failure) ?? '')) {
      throw new FaultError(`cannot write the command's output: ${reason(failure)}`);
    }
  }
}
