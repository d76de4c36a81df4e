import { availableParallelism } from 'node:os';
import { now } from '../lifetime/clock.ts';
import { nextStop, nextStopWithin, readyStop, type Stop } from '../linux/ptrace.ts';
import { runTimers } from './timers.ts';

/** About as long as a sleeping processor takes to wake and run a short call. */
const SPIN_MS = 0.04;
/** The most waits that go without a spin, where spinning has not paid. */
const LONGEST_REST = 1024;

const sleep = (milliseconds: number | undefined): Readonly<Stop> | undefined =>
  milliseconds === undefined ? nextStop() : nextStopWithin(milliseconds);

/**
 * Waking the tracer costs more than all that it does with a stop. So while stops follow each other closely, it looks
 * for the next one without sleeping. On a busy machine that only keeps the tracee waiting, and soon is rarely tried.
 */
export class Waiter {
  private readonly maySpin = availableParallelism() > 1;
  private rest = 0;
  private nextRest = 0;

  next(): Readonly<Stop> | undefined {
    const patience = runTimers();
    if (this.rest > 0) this.rest--;
    if (!this.maySpin || this.rest > 0) return sleep(patience);
    let stop = readyStop();
    // A stop that was there already says nothing about spinning.
    if (stop) return stop;
    for (const deadline = now() + SPIN_MS; !stop && now() < deadline; ) stop = readyStop();
    this.rest = stop ? 0 : this.nextRest;
    this.nextRest = stop ? this.nextRest >> 1 : Math.min(2 * this.nextRest + 1, LONGEST_REST);
    return stop ?? sleep(patience);
  }
}
