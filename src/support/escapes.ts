// The one way to write a byte that cannot be typed, in scripts and framing rules. Display filters have Wireshark's.
import { printable } from './printable.ts';

const CHARACTER_OR_ESCAPE = /\\x[\da-f]{2}|\\.|./gisu;
const LETTERS = { r: 13, n: 10, t: 9, a: 7, b: 8, e: 27, f: 12, v: 11, 0: 0, '\\': 92, '"': 34 };
const ESCAPES = new Map(Object.entries(LETTERS).map(([letter, byte]) => [`\\${letter}`, byte]));

/** Each character's bytes. `failure` makes the error for an escape that does not exist. */
export function unescapedCharacters(text: string, failure: (cause: string) => Error): Buffer[] {
  return (text.match(CHARACTER_OR_ESCAPE) ?? []).map((piece) => {
    if (piece[0] !== '\\') return Buffer.from(piece);
    const byte = piece.length === 4 ? Number.parseInt(piece.slice(2), 16) : ESCAPES.get(piece);
    if (byte !== undefined) return Buffer.of(byte);
    throw failure(`${printable(piece)} is not one of the escapes ${[...ESCAPES.keys()].join(' ')} and \\xNN`);
  });
}
