// The flags and other parts of an integer, each of which has a field of its own.
import type { Constants, Integer, Member } from './types.ts';

export interface Part {
  readonly key: string;
  readonly title: string;
  readonly mask: number;
  /** What the masked bits are divided by. */
  readonly unit: number;
  readonly isFlag: boolean;
  readonly names?: Constants;
}

/** What all the names start with, up to an underscore: `LO_FLAGS_`. */
function sharedPrefix(names: readonly string[]): string {
  let prefix = names[0] ?? '';
  do prefix = prefix.slice(0, prefix.slice(0, -1).lastIndexOf('_') + 1);
  while (!names.every((name) => name.startsWith(prefix)));
  return prefix;
}

/** `LO_FLAGS_AUTOCLEAR` in `loop_info64.lo_flags` has the key `loop_info64.lo_flags.autoclear`. */
export function partsOf({ key }: Member, { flags = {}, parts = {}, isAnonymous }: Integer): Part[] {
  const parent = isAnonymous ? key.slice(0, key.lastIndexOf('.')) : key;
  const prefix = sharedPrefix(Object.keys(flags));
  return [
    ...Object.entries(parts).map(([title, { mask, names }]) => {
      return { key: `${parent}.${title}`, title, mask, unit: names ? 1 : (mask & -mask) >>> 0, isFlag: false, names };
    }),
    ...Object.entries(flags).map(([title, mask]) => {
      return { key: `${parent}.${title.slice(prefix.length).toLowerCase()}`, title, mask, unit: mask, isFlag: true };
    }),
  ];
}

export const partValue = ({ mask, unit }: Part, low32: number): number => ((low32 & mask) >>> 0) / unit;
