// The one process that --elevate runs with privilege. It takes no arguments, and writes only to its standard output.
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { ignore, onStop, USER_SIGNALS } from '../../../../lifetime/signals.ts';
import { begin } from '../../../../lifetime/start.ts';
import { openStdout } from '../../../../output/open-output.ts';
import { untilAborted } from '../../../../support/abort.ts';
import { DevcapError, ExitCode, reason } from '../../../../support/errors.ts';
import type { Sink } from '../../../kit/source.ts';
import { openLinks } from '../capture.ts';
import { type ChildEvent, type ChildRequest, putEvent, putFrame } from './pipe.ts';

begin();
// What is sent to the whole job reaches the parent too, which knows about nohup and says when to stop.
ignore('SIGINT', 'SIGHUP', 'SIGQUIT', ...USER_SIGNALS);

const output = openStdout();
const stop = new AbortController();
let interfaces = 0;

function send(event: ChildEvent): void {
  putEvent(output.buffer, event);
  output.flush();
}

const sink: Sink = {
  signal: stop.signal,
  get congested() {
    return output.congested;
  },
  drained: () => untilAborted(output.drained(), stop.signal),
  addInterface(description) {
    send({ type: 'interface', description });
    return { ...description, id: interfaces++ };
  },
  write(frame) {
    putFrame(output.buffer, frame);
    output.commit();
  },
  dropped: ({ id = 0 }, count) => send({ type: 'dropped', id, count }),
  addNames: (names) => send({ type: 'names', names }),
  explainSilence: (text) => send({ type: 'silence', text }),
  comment: (text) => send({ type: 'comment', text }),
};

async function capture({ options, ...request }: ChildRequest): Promise<void> {
  const reporter = {
    note: (text: string) => send({ type: 'note', text }),
    tell: (text: string) => send({ type: 'warn', text }),
    warn: (text: string, isInTrace?: boolean) => send({ type: 'warn', text, isInTrace }),
  };
  const pairs = await openLinks({ ...options, elevate: undefined }, { ...request, reporter });
  try {
    const running = pairs.run(sink);
    send({ type: 'ready' });
    await running;
  } finally {
    pairs.close();
  }
}

// The parent may not signal us, so the end of either pipe is the signal to stop.
const input = createInterface(process.stdin).on('close', () => stop.abort());
output.onEnd = () => stop.abort();
onStop(() => stop.abort());
try {
  const [line] = await once(input, 'line', { signal: stop.signal });
  await capture(JSON.parse(line) as ChildRequest);
  send({ type: 'done' });
} catch (error) {
  const exitCode = error instanceof DevcapError ? error.exitCode : ExitCode.fault;
  send({ type: 'error', message: reason(error), exitCode });
}
await output.close();
process.exit();
