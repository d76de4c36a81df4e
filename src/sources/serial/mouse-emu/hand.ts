import { BUTTONS, type WireFormat } from '../../../protocols/devices/sermouse/wire-formats.ts';
import type { Random } from '../../../support/random.ts';
import { type Action, click, drag, MILLISECOND, move, reachTime, scroll, wait } from './action.ts';

/** The part of the desk that the hand stays on, in counts. */
const PAD = { width: 1024, height: 768 } as const;
/** How far the first, fast part of a reach may miss, and how far its path may bend, as shares of its length. */
const MISS = 0.08;
const BOW = 0.12;

/** A user who points at things, and clicks, drags and scrolls them. */
class Hand {
  private x = PAD.width / 2;
  private y = PAD.height / 2;

  constructor(
    private readonly random: Random,
    private readonly format: WireFormat,
  ) {}

  /** A fast, curved reach that misses a little, then a correction. */
  point(): Action[] {
    const { random } = this;
    const dx = random.integer(0, PAD.width) - this.x;
    const dy = random.integer(0, PAD.height) - this.y;
    this.x += dx;
    this.y += dy;
    const [missX, missY] = [dx, dy].map((distance) => Math.round(distance * random.real(-MISS, MISS)));
    const duration = Math.round(reachTime(dx, dy) * random.real(0.8, 1.3));
    return [move(dx + missX, dy + missY, duration, random.real(-BOW, BOW)), this.pause(10, 60), move(-missX, -missY)];
  }

  /** What it does where it has pointed. */
  act(): Iterable<Action> {
    const { random, format } = this;
    const roll = random.real();
    if (roll < 0.3) return this.click(BUTTONS.left);
    if (roll < 0.4) return [...this.click(BUTTONS.left), this.pause(60, 120), ...this.click(BUTTONS.left)];
    if (roll < 0.52) return this.click(BUTTONS.right);
    if (roll < 0.66) return drag(BUTTONS.left, this.point());
    if (roll < 0.76) return this.click(BUTTONS.middle);
    if (roll < 0.8) return drag(BUTTONS.middle, this.point());
    return format.name === 'wheel' ? scroll(random.integer(1, 6) * random.pick([1, 1, -1])) : [];
  }

  pause(shortestMs: number, longestMs: number): Action {
    return wait(this.random.integer(shortestMs, longestMs) * MILLISECOND);
  }

  private click(button: number): Action[] {
    return click(button, this.random.integer(60, 130) * MILLISECOND);
  }
}

export function* handActions(random: Random, format: WireFormat): Generator<Action> {
  const hand = new Hand(random, format);
  for (;;) {
    yield* hand.point();
    yield hand.pause(40, 200);
    yield* hand.act();
    yield hand.pause(100, 700);
  }
}
