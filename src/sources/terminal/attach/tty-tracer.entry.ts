// Traces a terminal's processes. It is a process of its own, so that they run on while devcap is stopped or busy, and
// so that its death, however it comes, has the kernel release them all.
import { setNonBlocking } from '../../../linux/fd-io.ts';
import { dieWithParent, nextStop, resume } from '../../../linux/ptrace.ts';
import { errorCode, reason } from '../../../support/errors.ts';
import { Terminal } from '../terminal.ts';
import { EVENTS_FD, EventWriter } from './channel.ts';
import { seizeAll } from './seize.ts';
import { Tracer } from './tracer.ts';

/** Each refusal is a line on the user's screen. */
const MAX_REFUSALS = 5;

function trace(path: string, writer: EventWriter): void {
  const terminal = new Terminal(path);
  const { traced, refusals } = seizeAll(terminal);
  const session = traced.find((member) => terminal.controls(member))?.session;
  writer.send({ kind: 'attached', count: traced.length, session, refusals: refusals.slice(0, MAX_REFUSALS) });
  const tracer = new Tracer(terminal, session, writer);
  traced.some(({ pid }) => tracer.reportState(pid, 0));
  for (let stop = nextStop(); stop; stop = nextStop()) {
    tracer.observe(stop);
    resume(stop);
  }
}

const [path, parent] = process.argv.slice(2);
const writer = new EventWriter();
try {
  dieWithParent();
  setNonBlocking(EVENTS_FD);
  // devcap may have died before that took effect.
  if (process.ppid === Number(parent)) trace(path, writer);
} catch (error) {
  writer.send({
    kind: 'failed',
    why: errorCode(error) === 'EIO' ? 'attaching needs Linux 5.3 or later' : reason(error),
  });
}
