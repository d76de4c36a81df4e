import { Phrase, type TextWriter } from '../../support/text-writer.ts';
import { uint16 } from './bytes.ts';
import type { Layer } from './packet.ts';

const ARROW = new Phrase(' → ');

/** `49152 → 80`, for a header that starts with its ports. */
export function writePorts(out: TextWriter, { bytes, start }: Layer): void {
  out.uint(uint16(bytes, start));
  out.phrase(ARROW);
  out.uint(uint16(bytes, start + 2));
}
