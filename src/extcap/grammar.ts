// The sentences of extcap(4). The grammar has no escaping, so all text passes through here.
import { printable } from '../support/printable.ts';

type Keyword = 'extcap' | 'interface' | 'dlt' | 'arg' | 'value' | 'control';

export type Attributes = Readonly<Record<string, string | number | boolean | undefined>>;

/** A value ends at the first `}` that is followed by `{` or white space. */
const VALUE_END = /\}(?=[{\s])/g;
const LOOKALIKE_BRACE = '\uff5d';
const ENCODED = 'base64url:';

function harmless(text: string): string {
  return printable(text).replace(VALUE_END, LOOKALIKE_BRACE);
}

/** One line. Text that would break it is changed, so a value that must come back goes through `encodeValue` first. */
export function sentence(keyword: Keyword, attributes: Attributes): string {
  const present = Object.entries(attributes).filter(([, value]) => value !== undefined);
  return `${keyword} ${present.map(([name, value]) => `{${name}=${harmless(String(value))}}`).join('')}\n`;
}

/** A value in a form that survives the grammar and Wireshark's trimming. Ordinary values are unchanged. */
export function encodeValue(value: string): string {
  const survives = harmless(value).trim() === value && !value.startsWith(ENCODED);
  return survives ? value : ENCODED + Buffer.from(value).toString('base64url');
}

/** Undoes `encodeValue`, also for each value in a comma-separated list. */
export function decodeValue(text: string): string {
  const decode = (value: string): string =>
    value.startsWith(ENCODED) ? Buffer.from(value.slice(ENCODED.length), 'base64url').toString() : value;
  return text.split(',').map(decode).join(',');
}
