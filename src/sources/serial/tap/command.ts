// A command that reaches the port through `--link` or `--listen`, and so needs no tracer.

import { constants } from 'node:os';
import { unlessStopped } from '../../../lifetime/caller.ts';
import { Child } from '../../../lifetime/children.ts';
import { onStop } from '../../../lifetime/signals.ts';
import { hasKoffi } from '../../../linux/libc.ts';
import { DevcapError, ShellCode } from '../../../support/errors.ts';
import { printable } from '../../../support/printable.ts';
import { hasTerminal } from '../../../support/terminal.ts';
import { type Command, type CommandTarget, UserCommand } from '../../kit/command.ts';
import { outlasting } from '../../kit/outlasting.ts';
import { commandWords, locate } from '../../kit/program.ts';
import type { Capture, CaptureRequest } from '../../kit/source.ts';
import { linger } from '../line/ending.ts';
import type { Tap } from './tap.ts';

/** As long as closing a real port waits for its last bytes to leave. */
const CLOSING_MS = 30_000;

/** For systems where devcap cannot relay signals. The terminal gives it Ctrl-C, and any other stop ends it. */
class PlainCommand implements Command {
  readonly name: string;
  ending: Promise<number> | undefined;
  private readonly words: readonly string[];
  private child: Child | undefined;

  constructor(
    { words, line }: CommandTarget,
    private readonly request: CaptureRequest,
  ) {
    const [name, ...args] = commandWords(words, line);
    [this.name, this.words] = [printable(name), [locate(name), ...args]];
  }

  start(variables?: NodeJS.ProcessEnv): void {
    const { streams } = this.request;
    const stdio = streams === 'none' ? 'ignore' : [0, streams === 'all' ? 1 : 2, 2];
    const child = new Child(this.words, { stdio, env: { ...process.env, ...variables }, windowsHide: false });
    const removeHandler = onStop((signal, passOn) => {
      if (signal === 'SIGINT' && hasTerminal()) return;
      child.kill();
      passOn();
    });
    this.child = child;
    this.ending = child.ended.then(({ failure, code, signal }) => {
      removeHandler();
      if (failure) throw new DevcapError(`cannot run ${this.name}: ${failure}`, ShellCode.cannotRun);
      return unlessStopped(code ?? ShellCode.signalled + constants.signals[signal ?? 'SIGTERM']);
    });
  }

  async afterStop(): Promise<void> {
    if (this.request.streams === 'none') this.close();
  }

  async exitCode(): Promise<number | undefined> {
    return this.request.streams === 'none' ? undefined : this.ending;
  }

  close(): void {
    this.child?.kill();
  }
}

export const commandOf = (target: CommandTarget, request: CaptureRequest): Command =>
  hasKoffi() ? new UserCommand(target, request, 'untraced') : new PlainCommand(target, request);

/**
 * Runs the command once the tap is running. If the capture ends first, the command loses its port and is awaited. With
 * `--inject` it keeps the port, so that it meets the same faults however little is recorded.
 */
export function withCommand(tap: Tap, command: Command, url: string, { streams, reporter }: CaptureRequest): Capture {
  let openTap: Tap | undefined = tap;
  const closeTap = (): void => {
    openTap?.close();
    openTap = undefined;
  };
  return {
    ownsTerminal: streams !== 'none',
    async run(sink) {
      tap.unplugged = () => {};
      const keepsPort = tap.injects && streams !== 'none';
      if (keepsPort) sink.signal.addEventListener('abort', () => void command.afterStop());
      const tapping = tap.run(keepsPort ? outlasting(sink) : sink);
      let code: number | undefined;
      try {
        command.start({ DEVCAP_PORT: url }, sink);
        code = await Promise.race([command.ending, tapping]);
        await Promise.race([tapping, linger(() => sink.signal.aborted || tap.isUnused, CLOSING_MS)]);
      } finally {
        if (command.ending && !tap.wasOpened)
          reporter.warn(`${command.name} never connected; give it ${url}, which is in DEVCAP_PORT, as its port`);
        if (code === undefined) void command.afterStop();
        tap.stop();
        await tapping.finally(closeTap);
      }
      return command.exitCode();
    },
    close() {
      closeTap();
      command.close();
    },
  };
}
