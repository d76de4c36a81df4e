import { heeded } from '../support/own-terminal.ts';

const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
/** How long a stalled reader may hold up an exit that a signal asked for. */
const GRACE_MS = 3000;

/** Calls `stop` on a signal, and `giveUp` on a second one or after a grace time. The result removes the handlers. */
export function onStopSignals(stop: () => void, giveUp: () => void): () => void {
  let grace: NodeJS.Timeout | undefined;
  const handle = (): void => {
    if (grace) giveUp();
    grace ??= setInterval(giveUp, GRACE_MS).unref();
    stop();
  };
  for (const signal of heeded(STOP_SIGNALS)) process.on(signal, handle);
  return () => {
    clearInterval(grace);
    for (const signal of STOP_SIGNALS) process.off(signal, handle);
  };
}
