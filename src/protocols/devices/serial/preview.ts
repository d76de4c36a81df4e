import { asBuffer } from '../../kit/bytes.ts';

/** How many bytes a summary line shows. dissectors/preview.lua does the same. */
export const PREVIEW_BYTES = { text: 60, hex: 20 } as const;

const TEXT = /^[\t\n\r -~]*$/;
const ESCAPES: Readonly<Record<string, string>> = { '\t': '\\t', '\n': '\\n', '\r': '\\r', '"': '\\"', '\\': '\\\\' };

const ellipsis = (bytes: Uint8Array, shown: number): string => (bytes.length > shown ? ' ...' : '');

/** The first bytes as `01 03 ff`. */
export function previewHex(bytes: Uint8Array): string {
  const digits = asBuffer(bytes).toString('hex', 0, PREVIEW_BYTES.hex);
  return digits.replace(/..(?!$)/g, '$& ') + ellipsis(bytes, PREVIEW_BYTES.hex);
}

/** The first bytes as quoted text if they are text, and else in hex. */
export function preview(bytes: Uint8Array): string {
  const text = asBuffer(bytes).toString('latin1', 0, PREVIEW_BYTES.text);
  if (!TEXT.test(text)) return previewHex(bytes);
  return `"${text.replace(/[\t\n\r"\\]/g, (character) => ESCAPES[character])}"${ellipsis(bytes, PREVIEW_BYTES.text)}`;
}
