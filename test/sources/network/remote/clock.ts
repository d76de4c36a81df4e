// Stands in for src/lifetime/clock.ts. It moves only when a test says so.
export const clock = { now: 1e6, epoch: 1_700_000_000_000, step: 0 };
export const now = () => clock.now;
export const timeOfDay = () => clock.epoch + clock.now + clock.step;
