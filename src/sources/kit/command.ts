import { constants } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { raise } from '../../lifetime/signals.ts';
import { hasCapability, processStat } from '../../linux/processes.ts';
import { type Program, spawnInPlace, watchChild } from '../../linux/spawn.ts';
import { askTerminalAt, setForegroundGroup } from '../../linux/termios.ts';
import { AT_FDCWD } from '../../linux/tracee/files.ts';
import { privilegedProgram } from '../../linux/tracee/privileges.ts';
import { FaultError } from '../../support/errors.ts';
import { lazy } from '../../support/lazy.ts';
import { printable } from '../../support/printable.ts';
import { chooseProgram, startWith } from './program.ts';
import { SignalRelay } from './signal-relay.ts';
import type { CaptureRequest, Sink } from './source.ts';

/** How long a command that has had a signal is still followed, so that its clearing up is in the trace. */
const GRACE_MS = 1000;

export interface CommandTarget {
  readonly words: readonly string[];
  readonly line: string | undefined;
}

/** What a source needs of a command that it runs beside a device. */
export interface Command extends Pick<UserCommand, 'name' | 'ending' | 'afterStop' | 'exitCode' | 'close'> {
  start(variables: NodeJS.ProcessEnv, sink: Sink): void;
}

/** A command that runs as it would without devcap: in devcap's process group, and with its streams. */
export class UserCommand {
  /** Once it has started: the exit code that a shell would give. */
  ending: Promise<number> | undefined;
  private readonly program: Program;
  private readonly hasUser: boolean;
  private readonly signals: SignalRelay;
  private pid = 0;
  private unwatch: (() => void) | undefined;
  private hasStopped = false;

  constructor(
    { words, line }: CommandTarget,
    private readonly request: CaptureRequest,
    /** A command that is `kept` stays traced after the capture has ended. */
    private readonly tracing: 'untraced' | 'traced' | 'kept',
  ) {
    this.program = chooseProgram(words, line);
    if (
      tracing !== 'untraced' &&
      !hasCapability('CAP_SYS_PTRACE') &&
      privilegedProgram(process.pid, AT_FDCWD, Buffer.from(this.program.path))
    ) {
      throw new FaultError(
        `cannot trace ${this.name}: it is setuid or has capabilities, and would lose them; run devcap as root`,
      );
    }
    this.hasUser = request.streams !== 'none';
    this.signals = new SignalRelay(this.hasUser);
  }

  start(variables?: NodeJS.ProcessEnv): void {
    const env = { ...this.program.env, ...variables };
    this.pid = startWith({ ...this.program, env }, (program) => spawnInPlace(program, this.request.streams));
    this.signals.started(this.pid);
    this.ending = new Promise((resolve) => {
      this.unwatch = watchChild(this.pid, (change) =>
        'stoppedBy' in change ? this.suspend(change.stoppedBy) : resolve(this.signals.ended(change)),
      );
    });
  }

  /** The capture has stopped. It resolves when there is no more reason to follow the command. */
  async afterStop(): Promise<void> {
    this.hasStopped = true;
    // With no terminal, nothing else would ever end it.
    if (!this.hasUser) this.signals.askToEnd('SIGHUP');
    if (this.signals.stoppedBy || !this.hasUser) await sleep(GRACE_MS, undefined, { ref: false });
  }

  readonly exitCode = lazy(() => this.awaitEnd());

  private async awaitEnd(): Promise<number | undefined> {
    const { ending, request } = this;
    if (!this.hasUser) {
      // Its own messages go nowhere.
      const code = this.hasStopped ? 0 : await Promise.race([ending, sleep(GRACE_MS, 0, { ref: false })]);
      if (code) request.reporter.warn(`${this.name} ended with exit code ${code}; run it in a terminal to see why`);
      return undefined;
    }
    const note = setTimeout(
      () =>
        request.reporter.note(
          `the capture has ended; waiting for ${this.name}${this.tracing === 'traced' ? ', which runs on untraced' : ''}`,
        ),
      GRACE_MS,
    );
    return ending?.finally(() => clearTimeout(note));
  }

  close(): void {
    this.signals.close();
    this.unwatch?.();
  }

  get name(): string {
    return printable(this.program.argv[0]);
  }

  /** The shell watches devcap, so that stops when the command does, and only then. */
  private suspend(signal: number): void {
    // SIGSTOP may be another program's, which then continues the command alone. Only the tracer would notice that.
    const isWatched = !this.hasStopped && (processStat(process.pid)?.foreground ?? 0) > 0;
    if (!this.hasUser || (signal === constants.signals.SIGSTOP && !this.signals.isSuspending && !isWatched)) return;
    raise('SIGTSTP');
    // A command that has made a group of its own, as a shell does, needs the terminal that `fg` has given to devcap's.
    const [self, command] = [process.pid, this.pid].map(processStat);
    if (command && self?.group === self?.foreground)
      askTerminalAt('/dev/tty', (fd) => setForegroundGroup(fd, command.group));
  }
}
