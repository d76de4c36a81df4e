import { RegexError } from '../error.ts';
import type { ByteSet } from './byte-sets.ts';

/** A capture group, by number or by name. */
export type GroupId = number | string;
export type Anchor = 'start' | 'end' | 'boundary' | 'not-boundary';
export type Verb = 'ACCEPT' | 'FAIL' | 'COMMIT' | 'PRUNE' | 'SKIP' | 'THEN' | 'MARK';

export interface Repeat {
  readonly kind: 'repeat';
  readonly body: Node;
  readonly min: number;
  readonly max: number;
  readonly mode: 'greedy' | 'lazy' | 'possessive';
}

export interface Look {
  readonly kind: 'look';
  readonly behind: boolean;
  readonly negated: boolean;
  /** False where the matcher may come back into it, as in `(?*...)`. */
  readonly atomic: boolean;
  readonly body: Node;
}

export type ConditionTest =
  | Look
  | { readonly kind: 'captured'; readonly group: GroupId }
  /** With no group, any recursion will do. */
  | { readonly kind: 'recursing'; readonly group?: GroupId }
  | { readonly kind: 'fixed'; readonly holds: boolean };

export interface Condition {
  readonly kind: 'condition';
  readonly test: ConditionTest;
  readonly yes: Node;
  readonly no: Node;
}

export type Node =
  | { readonly kind: 'byte'; readonly set: ByteSet }
  /** `lineEdge` marks the choice that spells that anchor, under (?m) and where LF ends a line. */
  | { readonly kind: 'sequence' | 'choice'; readonly items: readonly Node[]; readonly lineEdge?: '^' | '$' }
  | { readonly kind: 'capture'; readonly number: number; readonly body: Node }
  | { readonly kind: 'atomic'; readonly body: Node }
  | { readonly kind: 'anchor'; readonly anchor: Anchor }
  | { readonly kind: 'backreference'; readonly group: GroupId; readonly caseless: boolean }
  | { readonly kind: 'call'; readonly group: GroupId }
  | { readonly kind: 'verb'; readonly verb: Verb; readonly name?: string }
  | Repeat
  | Look
  | Condition;

export interface Pattern {
  /** By number. Group 0 is the whole pattern. */
  readonly groups: readonly Node[];
  readonly names: ReadonlyMap<string, readonly number[]>;
  /** The groups whose captures are read back. */
  readonly recalled: readonly GroupId[];
  readonly hasVerbs: boolean;
}

export const byte = (set: ByteSet): Node => ({ kind: 'byte', set });
export const anchor = (which: Anchor): Node => ({ kind: 'anchor', anchor: which });
export const sequence = (...items: Node[]): Node => joined('sequence', items);
export const choice = (...items: Node[]): Node => joined('choice', items);

export function joined(kind: 'sequence' | 'choice', items: readonly Node[]): Node {
  return items.length === 1 ? items[0] : { kind, items };
}

export function look(body: Node, { behind = false, negated = false, atomic = true } = {}): Look {
  return { kind: 'look', body, behind, negated, atomic };
}

export function groupNumbers({ groups, names }: Pattern, group: GroupId): readonly number[] {
  const numbers = typeof group === 'string' ? names.get(group) : group < groups.length ? [group] : undefined;
  if (!numbers) throw new RegexError(`refers to a group ${group} that it does not have`);
  return numbers;
}
