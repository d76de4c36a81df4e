// A command that reaches the port through `--listen`, and so needs no tracer.
import { constants } from 'node:os';
import { Child } from '../../../lifetime/children.ts';
import { onStop } from '../../../lifetime/signals.ts';
import { DevcapError, ShellCode, UsageError } from '../../../support/errors.ts';
import { printable } from '../../../support/printable.ts';
import { locate } from '../../kit/program.ts';
import type { Capture, CaptureRequest } from '../../kit/source.ts';
import type { CommandTarget } from '../../kit/tracing/options.ts';
import { linger } from '../line/ending.ts';
import type { Tap } from './tap.ts';

/** As long as closing a real port waits for its last bytes to leave. */
const CLOSING_MS = 30_000;

export function commandOf({ words, line }: CommandTarget): readonly string[] {
  if (line && words.length > 0) throw new UsageError('there are two commands; remove --command or the words after --');
  if (line && process.platform === 'win32') throw new UsageError('--command needs sh; put the command after --');
  const [name, ...args] = line ? ['/bin/sh', '-c', line] : words;
  return [locate(name), ...args];
}

/** Runs the command once the tap is running, and ends with it and its exit code. */
export function withCommand(tap: Tap, command: readonly string[], url: string, request: CaptureRequest): Capture {
  const { streams, reporter } = request;
  const name = printable(command[0]);
  let hasRun = false;
  return {
    ownsTerminal: streams !== 'none',
    async run(sink) {
      const tapping = tap.run(sink);
      const stdio = streams === 'none' ? 'ignore' : [0, streams === 'all' ? 1 : 2, 2];
      const child = new Child(command, { stdio, env: { ...process.env, DEVCAP_PORT: url } });
      hasRun = child.process.pid !== undefined;
      let isInterrupted = false;
      const removeHandler = onStop((_, passOn) => {
        isInterrupted = true;
        passOn();
      });
      const hasEnded = await Promise.race([child.ended, tapping]).finally(() => {
        removeHandler();
        child.terminate(false);
      });
      const { failure, code, signal } = await child.ended;
      // A limit such as -c has ended it, which is no failure of its own.
      if (!hasEnded && !isInterrupted) return void reporter.warn(`${name} was ended with the capture, unfinished`);
      await Promise.race([tapping, linger(() => sink.signal.aborted || tap.isUnused, CLOSING_MS)]);
      tap.stop();
      await tapping;
      if (failure) throw new DevcapError(`cannot run ${name}: ${failure}`, ShellCode.cannotRun);
      return signal ? ShellCode.signalled + constants.signals[signal] : (code ?? undefined);
    },
    close() {
      if (hasRun && !tap.wasOpened)
        reporter.warn(`${name} never connected; give it ${url}, which is in DEVCAP_PORT, as its port`);
      tap.close();
    },
  };
}
