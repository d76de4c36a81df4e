import { RegexError } from '../error.ts';
import type { GroupId, Node } from './tree.ts';

/** A group's name, as a part of larger patterns. */
export const NAME = String.raw`[A-Za-z_]\w*`;

/** The numbers and names of capture groups, as the parser meets them. */
export class Groups {
  readonly bodies: Node[] = [];
  readonly names = new Map<string, number[]>();
  readonly recalled: GroupId[] = [];
  /** The number of the group that opened last. */
  last = 0;

  open(name: string | undefined, mayRepeatName: boolean): number {
    const number = ++this.last;
    if (name === undefined) return number;
    const numbers = this.names.get(name) ?? [];
    if (numbers.includes(number)) return number;
    if (numbers.length > 0 && !mayRepeatName) throw new RegexError(`has two groups named ${name}; rename one`);
    this.names.set(name, [...numbers, number]);
    return number;
  }

  /** A name, a number, or with a sign a number relative to this point. */
  identify(text: string): GroupId {
    if (!/^[+-]?\d/.test(text)) return text;
    const number = Number(text);
    if (/^\d/.test(text)) return number;
    const absolute = this.last + number + Number(number < 0);
    if (number === 0 || absolute < 1) throw new RegexError(`refers to a group ${text} that it does not have`);
    return absolute;
  }

  /** Identifies a group whose capture is read back. */
  recall(text: string): GroupId {
    const group = this.identify(text);
    if (group === 0) throw new RegexError('refers back to group 0, but groups are counted from 1');
    this.recalled.push(group);
    return group;
  }
}
