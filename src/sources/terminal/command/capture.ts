import { constants } from 'node:os';
import { basename } from 'node:path';
import { inheritance } from '../../../linux/inheritance.ts';
import { foregroundGroup } from '../../../linux/job-control.ts';
import { koffi } from '../../../linux/libc.ts';
import { type Program, signalGroup } from '../../../linux/spawn.ts';
import { getTermios, getWindowPixels, getWindowSize, setTermios, setWindowSize } from '../../../linux/termios.ts';
import { INPUT_FLAGS, type Termios } from '../../../linux/termios-flags.ts';
import { isTerminal } from '../../../support/builtins.ts';
import { localeCharset } from '../../../support/charset.ts';
import { errorCode, FaultError, reason } from '../../../support/errors.ts';
import { heeded } from '../../../support/own-terminal.ts';
import { LiveClock } from '../../kit/clock.ts';
import { chooseProgram } from '../../kit/program.ts';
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
/** What a shell adds to the number of the signal that ended a command. */
const SIGNALLED = 128;
const PASSED_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'] as const;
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
  /** The signal that devcap got and passed on. */
  private passed: NodeJS.Signals | undefined;
  private screenFailure: unknown;

  constructor(
    private readonly options: TtyOptions,
    private readonly request: CaptureRequest,
  ) {
    const { command, inWireshark } = request;
    const term = options.term || (process.env.TERM ?? (inWireshark ? WIRESHARK_TERM : undefined));
    const program = chooseProgram(command, options.command, term);
    koffi();
    // Wireshark's descriptors are not for the command.
    const inherits = inWireshark ? undefined : inheritance();
    this.pty = new CommandPty();
    this.program = { ...program, inherits, env: { ...program.env, DEVCAP_RECORDING: this.pty.path } };
    this.screen = new Screen(request);
    this.keyboard = inWireshark ? undefined : new Keyboard(framesFillScreen(request));
    this.cleanUps.push(
      () => this.pty.close(),
      () => this.screen.close(),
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
    const overdue = this.hangUpOnStop(sink, relay);
    const status = await Promise.race([this.runCommand(relay), overdue]);
    const wasCutShort = sink.signal.aborted && !this.passed;
    await Promise.race([relay.drain(), overdue]);
    recorder.close(status, relay.pid);
    return this.exitCode(wasCutShort ? { code: 0 } : status);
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
          relay.pid = pid;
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
    const resize = (): void => {
      this.followSize();
      relay.recordState();
    };
    this.on('SIGWINCH', resize);
    this.on('SIGCONT', () => {
      this.keyboard?.continued();
      resize();
    });
    this.keyboard?.connect(relay.input);
  }

  /** When the capture stops first, the command is hung up on. The result resolves when it has had its time. */
  private hangUpOnStop(sink: Sink, relay: Relay): Promise<undefined> {
    const signal = (name: NodeJS.Signals): void => {
      for (const group of new Set([relay.pid, foregroundGroup(this.pty.master)])) {
        if (group === undefined || relay.pid === undefined) continue;
        signalGroup(group, name);
        signalGroup(group, 'SIGCONT');
      }
    };
    // Wireshark's signal only means that its user has pressed Stop.
    for (const name of this.request.inWireshark ? [] : heeded(PASSED_SIGNALS)) {
      this.on(name, () => {
        this.passed = name;
        signal(name);
      });
    }
    return new Promise((resolve) => {
      const hangUp = (): void => {
        if (!this.passed) signal('SIGHUP');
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
      process.kill(0, 'SIGTSTP');
      keyboard.update();
    } else if (signal === constants.signals.SIGSTOP) return;
    if (relay.pid !== undefined) signalGroup(relay.pid, 'SIGCONT');
  }

  /** These listeners go before the capture loop's, so that a signal is passed on before the stop that it causes. */
  private on(signal: NodeJS.Signals, listener: () => void): void {
    process.prependListener(signal, listener);
    this.cleanUps.push(() => process.off(signal, listener));
  }

  private defaultSettings(): Termios {
    const settings = getTermios(this.pty.master);
    return { ...settings, iflag: settings.iflag | INPUT_FLAGS.iutf8 };
  }

  private followSize(): void {
    const candidates = this.request.inWireshark ? [] : [0, this.screen.fd, 1];
    const fd = candidates.find((candidate) => candidate !== undefined && isTerminal(candidate));
    const size = fd === undefined ? DEFAULT_SIZE : getWindowSize(fd);
    const { rows = size.rows || DEFAULT_SIZE.rows, cols = size.cols || DEFAULT_SIZE.cols } = this.options;
    // The cells keep their size where the options fix their number.
    const [width = 0, height = 0] = fd === undefined ? [] : getWindowPixels(fd);
    const pixels = [(width * cols) / (size.cols || cols), (height * rows) / (size.rows || rows)];
    setWindowSize(this.pty.master, { rows, cols }, pixels);
  }

  private exitCode(status: ExitStatus | undefined): number {
    const failure = this.screenFailure;
    if (failure !== undefined && !['EPIPE', 'ECONNRESET', 'EIO'].includes(errorCode(failure) ?? '')) {
      throw new FaultError(`cannot write the command's output: ${reason(failure)}`);
    }
    if (status === undefined) return SIGNALLED + constants.signals[this.passed ?? 'SIGHUP'];
    return 'code' in status ? status.code : SIGNALLED + status.signal;
  }
}
