// Every wait, deadline and duration goes by `now`, since the time of day can step.

/** Milliseconds on a clock that never steps, and that all processes share. */
export function now(): number {
  // `performance.now()` would take milliseconds to load.
  const time = process.hrtime();
  return time[0] * 1e3 + time[1] / 1e6;
}

/** Milliseconds since the epoch, for timestamps and for comparing with them. */
export function timeOfDay(): number {
  return Date.now();
}

/** The time of day in nanoseconds, to the microsecond, for the start of a trace. */
export function epochNow(): bigint {
  return BigInt(Math.round((performance.timeOrigin + performance.now()) * 1000)) * 1000n;
}
