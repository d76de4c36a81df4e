/** Something that the user does. Durations are in nanoseconds. */
export type Action =
  /** `bow` bends the path sideways by this share of its length. */
  | { readonly kind: 'move'; readonly dx: number; readonly dy: number; readonly duration: number; readonly bow: number }
  | { readonly kind: 'button'; readonly button: number; readonly pressed: boolean }
  /** One click of the wheel, or with 0 the packet that shows it at rest. */
  | { readonly kind: 'wheel'; readonly clicks: number }
  | { readonly kind: 'wait'; readonly duration: number }
  | { readonly kind: 'reset' };

export const MILLISECOND = 1e6;

const HOLD = 80 * MILLISECOND;
const BETWEEN_WHEEL_CLICKS = 40 * MILLISECOND;
/** Fitts's law, for a target of this many counts. */
const REACH = { start: 100 * MILLISECOND, perBit: 90 * MILLISECOND, targetWidth: 20 } as const;

export const wait = (duration: number): Action => ({ kind: 'wait', duration });
export const setButton = (button: number, pressed: boolean): Action => ({ kind: 'button', button, pressed });

/** How long a hand takes to go this far. */
export function reachTime(dx: number, dy: number): number {
  return Math.round(REACH.start + REACH.perBit * Math.log2(1 + Math.sqrt(dx * dx + dy * dy) / REACH.targetWidth));
}

export function move(dx: number, dy: number, duration = reachTime(dx, dy), bow = 0): Action {
  return { kind: 'move', dx, dy, duration, bow };
}

export function click(button: number, hold = HOLD): Action[] {
  return [setButton(button, true), wait(hold), setButton(button, false)];
}

export function drag(button: number, motion: readonly Action[]): Action[] {
  return [setButton(button, true), wait(HOLD), ...motion, wait(HOLD), setButton(button, false)];
}

/** gpm knows only single clicks, and ignores the motion in the packet after them, so an empty one comes last. */
export function* scroll(clicks: number): Generator<Action> {
  for (let count = Math.abs(clicks); count > 0; count--) {
    yield { kind: 'wheel', clicks: Math.sign(clicks) };
    yield wait(BETWEEN_WHEEL_CLICKS);
  }
  if (clicks !== 0) yield { kind: 'wheel', clicks: 0 };
}
