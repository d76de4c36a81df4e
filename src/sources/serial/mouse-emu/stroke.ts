import type { Action } from './action.ts';

const clamp = (value: number, limit: number): number => Math.max(-limit, Math.min(limit, value));

/** The minimum-jerk profile of a reaching arm (Flash and Hogan): the share of the way at a share of the time. */
const progress = (t: number): number => t * t * t * (10 - 15 * t + 6 * t * t);

/** One movement in progress, and the counts of it that have been reported. */
export class Stroke {
  /** What the latest `advance` found to report. */
  dx = 0;
  dy = 0;
  private elapsed = 0;
  private x = 0;
  private y = 0;

  constructor(private readonly move: Extract<Action, { kind: 'move' }>) {}

  get isOver(): boolean {
    return this.elapsed >= this.move.duration && this.x === this.move.dx && this.y === this.move.dy;
  }

  /** Moves on by `time`. Counts beyond `reach` are kept for later packets. */
  advance(time: number, reach: number): void {
    const { dx, dy, duration, bow } = this.move;
    this.elapsed += time;
    const along = this.elapsed >= duration ? 1 : progress(this.elapsed / duration);
    const aside = 4 * bow * along * (1 - along);
    this.dx = clamp(Math.round(along * dx - aside * dy) - this.x, reach);
    this.dy = clamp(Math.round(along * dy + aside * dx) - this.y, reach);
    this.x += this.dx;
    this.y += this.dy;
  }
}
