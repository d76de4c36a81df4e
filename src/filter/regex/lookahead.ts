import { addAll, type ByteSet } from './byte-sets.ts';
import { type Instruction, Op } from './program.ts';

/** Past this many steps for each byte looked at, the answer is not worth its cost. */
const MAX_VISITS = 1000;

/**
 * For each of the next few bytes, up to `most`, a set that it must be in for the program to match from `from`.
 * There are fewer where a match may be shorter, or where the program does something that cannot be foreseen.
 */
export function leadingSets(instructions: readonly Instruction[], from: number, most: number): ByteSet[] {
  const sets = Array.from({ length: most }, () => new Uint8Array(256));
  let known = most;
  const seen = new Set<number>();
  const pending: [at: number, offset: number][] = [[from, 0]];
  for (let next = pending.pop(); next; next = pending.pop()) {
    const [at, offset] = next;
    if (offset >= known || seen.has(at * most + offset)) continue;
    if (seen.add(at * most + offset).size > MAX_VISITS * most) return [];
    const { op, set, min, max, target } = instructions[at];
    switch (op) {
      case Op.Byte:
        addAll(sets[offset], set);
        pending.push([at + 1, offset + 1]);
        break;
      case Op.Greedy:
      case Op.Lazy:
      case Op.Possessive:
        for (let count = 0; count <= max && offset + count < known; count++) {
          if (count < max) addAll(sets[offset + count], set);
          if (count >= min) pending.push([at + 1, offset + count]);
        }
        break;
      case Op.Split:
      case Op.Loop:
      case Op.IfCaptured:
      case Op.IfRecursing:
        pending.push([at + 1, offset], [target, offset]);
        break;
      case Op.Jump:
      case Op.Height:
        pending.push([target < 0 ? at + 1 : target, offset]);
        break;
      case Op.Start:
      case Op.End:
      case Op.Boundary:
      case Op.NotBoundary:
      case Op.Mark:
      case Op.Capture:
        pending.push([at + 1, offset]);
        break;
      default:
        // PCRE2 looks for a match's first byte before it runs a leading (*COMMIT).
        if (op === Op.Commit && at === 0) pending.push([at + 1, offset]);
        else known = offset;
    }
  }
  return sets.slice(0, known);
}
