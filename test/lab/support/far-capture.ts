// A running `devcap capture ssh` or `kube`, in a box.
import { onTestFinished } from 'vitest';
import { fieldArgs, rows, until } from '../../support/run.ts';
import type { Box } from './box.ts';

/** `command` ends with the source's options. It is run as a terminal would, in a process group of its own. */
export function startCapture(box: Box, command: string[]) {
  const capture = box.start(['setsid', ...command]);
  const hasEnded = () => capture.child.exitCode !== null || capture.child.signalCode !== null;
  onTestFinished(() => void (hasEnded() || capture.signal('SIGKILL')));
  const trace = command[command.indexOf('-w') + 1];
  return {
    ...capture,
    trace,
    says: (pattern: RegExp, times = 1) =>
      until(() => {
        if (capture.stderr().split(pattern).length > times) return true;
        if (hasEnded()) throw new Error('it has ended');
        return false;
      }).catch((error) => {
        throw new Error(`no ${pattern}: ${error.message}\n${capture.stderr()}`);
      }),
    /** As Ctrl-C does, to the whole group. */
    stop() {
      process.kill(-capture.pid(), 'SIGINT');
      return capture.done;
    },
    /** The trace's frames as tshark reads them, with no names but those in the trace. */
    fields: async (...names: string[]) => rows(await box.sh('tshark -N n -r "$@"', trace, ...fieldArgs(names))),
    about: () => box.sh('capinfos "$1"', trace),
  };
}
