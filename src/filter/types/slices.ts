import { Refusal, type Span } from '../error.ts';
import { type Range, rangeEnd, rangeStart } from '../syntax/ranges.ts';
import { mapped, type Operand } from './tree.ts';
import { BYTES, holdsBytes, noun, STRING } from './type.ts';

/** The pieces that the ranges select among `size` items, up to the first range that does not fit. */
function pieces<Piece>(ranges: readonly Range[], size: number, take: (from: number, to: number) => Piece): Piece[] {
  const taken: Piece[] = [];
  for (const range of ranges) {
    const [from, to] = [rangeStart(range, size), rangeEnd(range, size)];
    if (from < 0 || from >= to || to > size) break;
    taken.push(take(from, to));
  }
  return taken;
}

/** A text's code points, in a form that can be counted and sliced. */
export function characters(text: string): string | string[] {
  return /[\ud800-\udbff]/.test(text) ? [...text] : text;
}

function sliceText(text: string, ranges: readonly Range[]): string {
  const all = characters(text);
  return pieces(ranges, all.length, (from, to) => all.slice(from, to))
    .flat()
    .join('');
}

/** A string as UTF-8, or an IPv4 address as its four bytes. Other operands stay as they are. */
export function asBytes(operand: Operand): Operand {
  if (operand.type.kind === 'string') return mapped(operand, BYTES, (text: string) => Buffer.from(text));
  if (operand.type.kind !== 'ipv4') return operand;
  const octets = Buffer.alloc(4);
  return mapped(operand, BYTES, (address: number) => {
    octets.writeUInt32BE(address);
    return octets;
  });
}

/** A string's slices count characters; all others count bytes. */
export function slice(operand: Operand, ranges: readonly Range[], span: Span): Operand {
  if (operand.type.kind === 'string') return mapped(operand, STRING, (text: string) => sliceText(text, ranges));
  const bytes = asBytes(operand);
  if (!holdsBytes(bytes.type)) {
    const hint = operand.kind === 'field' ? `; for its bytes in the packet, write @${operand.field.name}` : '';
    throw new Refusal(span, `${noun(operand.type)} cannot be sliced${hint}`);
  }
  if (ranges.length === 1 && bytes.kind !== 'constant')
    return { kind: 'slice', type: BYTES, operand: bytes, range: ranges[0] };
  return mapped(bytes, BYTES, (buffer: Uint8Array, start: number, end: number) =>
    Buffer.concat(pieces(ranges, end - start, (from, to) => buffer.subarray(start + from, start + to))),
  );
}
