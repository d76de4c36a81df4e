// The forms in which a followed stream is printed. What the second node sent is indented by a tab.
import { ROW_BYTES, writeDotted } from '../../print/hex-dump.ts';
import { printable } from '../../support/printable.ts';
import type { TextWriter } from '../../support/text-writer.ts';
import type { Chunk } from './stream.ts';

const HALF_ROW = ROW_BYTES / 2;
const SPACE = 0x20;
const BASE64_LINE = /.{1,76}/g;

/** `offset` counts the bytes that this node sent before. */
export type Mode = (out: TextWriter, bytes: Buffer, chunk: Chunk, context: { offset: number; since: number }) => void;

const indent = ({ side }: Chunk): string => '\t'.repeat(side);

const writeHex: Mode = (out, bytes, chunk, { offset }) => {
  for (let at = 0; at < bytes.length; at += ROW_BYTES) {
    const [middle, end] = [at + HALF_ROW, at + ROW_BYTES].map((each) => Math.min(each, bytes.length));
    out.text(`${indent(chunk)}${(offset + at).toString(16).toUpperCase().padStart(8, '0')}  `);
    const start = out.length;
    out.hexBytes(bytes, at, middle, SPACE);
    out.padEnd(start, 3 * HALF_ROW + 1);
    out.hexBytes(bytes, middle, end, SPACE);
    out.padEnd(start, 3 * ROW_BYTES + 2);
    writeDotted(out, bytes, at, middle);
    if (end - at >= HALF_ROW) out.byte(SPACE);
    writeDotted(out, bytes, middle, end);
    if (out.bytes[out.length - 1] === SPACE) out.length--;
    out.text('\n');
  }
};

const asText =
  (text: (bytes: Buffer) => string): Mode =>
  (out, bytes, chunk) =>
    out.text(`${indent(chunk)}${bytes.length}\n${text(bytes)}\n`);

export const MODES: ReadonlyMap<string, Mode> = new Map<string, Mode>([
  ['ascii', asText((bytes) => bytes.toString('latin1').replace(/[^\r\n -~]/g, '.'))],
  ['utf-8', asText((bytes) => bytes.toString().replace(/[^\t\r\n]+/g, printable))],
  ['hex', writeHex],
  ['raw', (out, bytes, chunk) => out.text(`${indent(chunk)}${bytes.toString('hex')}\n`)],
  [
    'yaml',
    (out, bytes, { frame, side, time }) => {
      const data = bytes.toString('base64').replace(BASE64_LINE, '      $&\n');
      out.text(
        `  - packet: ${frame}\n    peer: ${side}\n    timestamp: ${time.toFixed(9)}\n    data: !!binary |\n${data}`,
      );
    },
  ],
  [
    'lines',
    (out, bytes, { side, time }, { since }) => {
      const text = bytes.toString().replace(/[^\t]+/g, printable);
      out.text(`${(time - since).toFixed(3).padStart(9)} ${'><'[side]}${text && ` ${text}`}\n`);
    },
  ],
]);
