import { type GroupId, groupNumbers, type Node, type Pattern } from './tree.ts';

/** The fewest and the most bytes that something can match. */
export type Lengths = readonly [min: number, max: number];

const UNKNOWN: Lengths = [0, Number.POSITIVE_INFINITY];
/** Groups that call one another this deep are not followed further. */
const MAX_CALL_DEPTH = 8;

function either(lengths: readonly Lengths[]): Lengths {
  return lengths.reduce((a, b) => [Math.min(a[0], b[0]), Math.max(a[1], b[1])]);
}

/** Gives the function that measures parts of a pattern. */
export function measurer(pattern: Pattern): (node: Node) => Lengths {
  const known = new Map<Node, Lengths>();
  let calls = 0;

  function ofGroup(group: GroupId): Lengths {
    if (calls === MAX_CALL_DEPTH) return UNKNOWN;
    calls++;
    const lengths = either(groupNumbers(pattern, group).map((number) => measure(pattern.groups[number])));
    calls--;
    return lengths;
  }

  function compute(node: Node): Lengths {
    switch (node.kind) {
      case 'byte':
        return [1, 1];
      case 'sequence':
        return node.items.map(measure).reduce((a, b) => [a[0] + b[0], a[1] + b[1]], [0, 0]);
      case 'choice':
        return either(node.items.map(measure));
      case 'capture':
      case 'atomic':
        return measure(node.body);
      case 'repeat': {
        const [min, max] = measure(node.body);
        return [min * node.min, max === 0 || node.max === 0 ? 0 : max * node.max];
      }
      case 'condition':
        return node.test.kind === 'fixed'
          ? measure(node.test.holds ? node.yes : node.no)
          : either([node.yes, node.no].map(measure));
      case 'backreference':
      case 'call':
        return ofGroup(node.group);
      default:
        return [0, 0];
    }
  }

  function measure(node: Node): Lengths {
    const before = known.get(node);
    if (before) return before;
    // A group that reaches itself finds this.
    known.set(node, UNKNOWN);
    const lengths = compute(node);
    known.set(node, lengths);
    return lengths;
  }

  return measure;
}
