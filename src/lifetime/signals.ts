// The one listener for signals, and what must be undone however the process ends.
import { attempt } from '../support/errors.ts';
import { isWindows } from '../support/windows.ts';

export type Signal = NodeJS.Signals;

/** These ask a run to stop. On Windows they are Ctrl-C, a console that is closed, and Ctrl-Break. */
export const STOP_SIGNALS: readonly Signal[] = ['SIGINT', 'SIGTERM', 'SIGHUP', isWindows ? 'SIGBREAK' : 'SIGQUIT'];
/** These mean nothing to devcap and would end it, but may mean something to a command that it runs. */
export const USER_SIGNALS: readonly Signal[] = [
  'SIGUSR1',
  'SIGUSR2',
  'SIGALRM',
  'SIGVTALRM',
  'SIGXCPU',
  'SIGIO',
  'SIGPWR',
  'SIGSTKFLT',
];

/** The exit code with which Ctrl-C ends a program on Windows. */
export const CONTROL_C_EXIT = 0xc000013a;

/** `passOn`, now or later, gives the signal to the handler before this one. After the first, it ends the process. */
export type SignalHandler = (signal: Signal, passOn: () => void) => void;

const handlers = new Set<{ readonly signals: readonly Signal[]; readonly handle: SignalHandler }>();
const ignored = new Set<Signal>();
const cleanUps = new Set<() => void>();
let heard = new Set<Signal>();

/** Acts as if the signal had come. */
export function deliver(signal: Signal): void {
  const waiting = [...handlers].filter(({ signals }) => signals.includes(signal));
  const passOn = (): void => {
    const handler = waiting.pop();
    if (handler === undefined) {
      if (!ignored.has(signal)) endBy(signal);
    } else if (handlers.has(handler)) handler.handle(signal, passOn);
    else passOn();
  };
  passOn();
}

/** A listener runs only between turns of the event loop, so a signal that nothing needs is left to the kernel. */
function listen(): void {
  const fatal = cleanUps.size > 0 ? [...STOP_SIGNALS, ...USER_SIGNALS] : [];
  const wanted = new Set([...ignored, ...fatal, ...[...handlers].flatMap(({ signals }) => signals)]);
  for (const signal of heard) if (!wanted.has(signal)) process.off(signal, deliver);
  for (const signal of wanted) if (!heard.has(signal)) process.on(signal, deliver);
  heard = wanted;
}

function add<Item>(set: Set<Item>, item: Item): () => void {
  set.add(item);
  listen();
  return () => {
    set.delete(item);
    listen();
  };
}

/** Only the newest handler of a signal is called. The result removes it. */
export function onSignals(signals: readonly Signal[], handle: SignalHandler): () => void {
  return add(handlers, { signals, handle });
}

/** The same for the signals that ask for a stop. Under nohup, a hang-up is not one of them. */
export function onStop(handle: SignalHandler): () => void {
  return onSignals(
    STOP_SIGNALS.filter((signal) => !ignored.has(signal)),
    handle,
  );
}

/** From now on, these neither end the process nor ask it to stop. */
export function ignore(...signals: Signal[]): void {
  for (const signal of signals) add(ignored, signal);
}

/** Runs `cleanUp` when the process exits or a signal ends it, the newest first. The result calls that off. */
export function defer(cleanUp: () => void): () => void {
  return add(cleanUps, cleanUp);
}

export function cleanUp(): void {
  for (const each of [...cleanUps].reverse()) {
    cleanUps.delete(each);
    attempt(each);
  }
}

/** Has the signal act on `pid` (0 is the whole job) as if devcap had no handler. After a stop, it returns at `fg`. */
export function raise(signal: Signal, pid = process.pid): void {
  process.off(signal, deliver);
  process.kill(pid, signal);
  if (heard.has(signal)) process.on(signal, deliver);
}

/** For a key that a terminal in raw mode has left to devcap. `pid` is as for `raise`. On Windows, `kill` would terminate. */
export function signalFromKey(signal: Signal, pid = process.pid): void {
  if (isWindows) deliver('SIGINT');
  else process.kill(pid, signal);
}

/** Cleans up and dies of the signal, which tells a shell's script to stop as well. */
export function endBy(signal: Signal): void {
  cleanUp();
  if (isWindows) process.exit(CONTROL_C_EXIT | 0);
  raise(signal);
}
