import { setTimeout as sleep } from 'node:timers/promises';
import { now } from '../../../lifetime/clock.ts';

const LINGER_POLL_MS = 5;

/** The end of a capture that lives on events: a stop, or the first failure. */
export class Ending {
  /** Rejects with the failure. */
  readonly reached: Promise<void>;
  stop: () => void = () => {};
  fail: (error: Error) => void = () => {};

  constructor(signal: AbortSignal) {
    this.reached = new Promise((resolve, reject) => {
      [this.stop, this.fail] = [resolve, reject];
      if (signal.aborted) resolve();
      else signal.addEventListener('abort', () => resolve(), { once: true });
    });
  }
}

/** Gives bytes that are on their way up to `limitMs` to arrive. */
export async function linger(hasArrived: () => boolean, limitMs: number): Promise<void> {
  const deadline = now() + limitMs;
  while (!hasArrived() && now() < deadline) await sleep(LINGER_POLL_MS);
}
