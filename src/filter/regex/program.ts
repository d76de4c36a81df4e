import type { ByteSet } from './byte-sets.ts';

/** A const enum, so that the machine's switch is over plain numbers. */
// biome-ignore lint/suspicious/noConstEnum: the bundler inlines it, and no declaration file exports it
export const enum Op {
  /** One byte of `set`. */
  Byte,
  /** `min` to `max` bytes of `set`. */
  Greedy,
  Lazy,
  Possessive,
  /** Goes on, and to `target` if that fails. */
  Split,
  Jump,
  /** Goes to `target`, unless nothing was matched since the position in `register`. */
  Loop,
  Start,
  End,
  Boundary,
  NotBoundary,
  /** Keeps the position in `register`. */
  Mark,
  /** Returns to the position in `register`. */
  Rewind,
  /** Fails unless the position is that in `register`. */
  AtMark,
  /** Steps back by `min` to `max` bytes. */
  Back,
  /** Captures from the position in `register` to here, for the first of `groups`. */
  Capture,
  /** Matches what the first of `groups` that is set captured. */
  Backreference,
  CaselessBackreference,
  /** Goes to `target` unless one of `groups` is set. */
  IfCaptured,
  /** Goes to `target` unless the latest call was of one of `groups`, or of any if there are none. */
  IfRecursing,
  /** Keeps the height of the backtracking stack in `register`. Before a lookaround, `target` is what follows that. */
  Height,
  /** Forgets the choices made since the height in `register`. */
  Cut,
  /** Runs the first of `groups`, at `target`. */
  Call,
  Return,
  /** When backtracking reaches it, gives up the choices made since the height in `register`. */
  Abandon,
  /** When backtracking reaches these, the attempt ends: for good, until the next byte, or until `register` says. */
  Commit,
  Prune,
  Skip,
  Fail,
  Match,
}

/** Every instruction has every property, so that they all share one shape. */
export interface Instruction {
  readonly op: Op;
  readonly set: ByteSet;
  readonly min: number;
  readonly max: number;
  readonly register: number;
  readonly groups: readonly number[];
  target: number;
  /** After a repeat, the bytes that can come next, or null for any. It is worked out when it is first needed. */
  follow: ByteSet | null | undefined;
}

export interface Program {
  readonly instructions: readonly Instruction[];
  readonly registers: number;
}

/** This register holds the current call's index. Group n's start and end follow it, at 2n - 1 and 2n. */
export const CALL_REGISTER = 0;
export const UNSET = -1;
/** A repeat's `max` when it has none: more than any subject's length, yet a small integer. */
export const UNBOUNDED = 2 ** 30 - 1;
