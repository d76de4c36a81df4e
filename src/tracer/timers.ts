// The tracer never returns to Node's event loop, so it keeps its own timers.
import { now } from '../lifetime/clock.ts';

const LONGEST_WAIT_MS = 3_600_000;

interface Timer {
  readonly due: number;
  run(): void;
}

const timers = new Set<Timer>();

/** The result cancels it. */
export function after(milliseconds: number, run: () => void): () => void {
  const timer = { due: now() + milliseconds, run };
  timers.add(timer);
  return () => void timers.delete(timer);
}

/** Runs those that are due, and gives the milliseconds until the next, if there is one. */
export function runTimers(): number | undefined {
  if (timers.size === 0) return undefined;
  for (const timer of [...timers]) if (timer.due <= now() && timers.delete(timer)) timer.run();
  return Math.min(LONGEST_WAIT_MS, ...[...timers].map(({ due }) => due - now()));
}
