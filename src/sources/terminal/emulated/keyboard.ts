import { CONTROL_KEYS, KEYS } from '../../../protocols/devices/tty/key-names.ts';

/** What the user does next. */
export type Action =
  /** One key, or one paste. */
  | { readonly send: Uint8Array }
  | { readonly waitMs: number }
  | { readonly resize: { readonly rows: number; readonly cols: number } }
  /** Waits, though not for ever, until the program in the foreground waits for input. */
  | 'watch';

export type Actions = Generator<Action, void, void>;

/** An entry of KEYS as the bytes that it stands for. */
const sequenceText = (id: string): string =>
  id
    .replace(/^CSI ~(\d+)$/, 'CSI $1~')
    .replace('CSI ', '\x1b[')
    .replace('ESC ', '\x1b');

/** What xterm sends, by the names that `tty.key` has, in lower case. Of several spellings, the first in KEYS counts. */
export const KEY_BYTES: ReadonlyMap<string, string> = new Map(
  [
    ...Object.entries(KEYS)
      .reverse()
      .map(([id, name]) => [name, sequenceText(id)]),
    ...[...'PQRS'].map((final, index) => [`F${index + 1}`, `\x1bO${final}`]),
    ['F5', '\x1b[15~'],
    ...Object.entries(CONTROL_KEYS).map(([byte, name]) => [name, String.fromCharCode(Number(byte))]),
    ['Space', ' '],
    ['Esc', '\x1b'],
    ['Return', '\r'],
  ].map(([name, text]) => [name.toLowerCase(), text]),
);

/** The bytes of a key such as `Enter`, `F5`, `Ctrl+C`, `^C`, `Alt+x` or `q`. */
export function keyBytes(name: string): Buffer | undefined {
  const control = /^(?:\^|ctrl[+-]|c-)([@-_a-z?])$/i.exec(name)?.[1];
  if (control) return Buffer.of(control.toUpperCase().charCodeAt(0) ^ 0x40);
  const withAlt = /^alt[+-](.+)$/i.exec(name)?.[1];
  const rest = withAlt && keyBytes(withAlt);
  if (rest) return Buffer.concat([Buffer.from('\x1b'), rest]);
  const text = [...name].length === 1 ? name : KEY_BYTES.get(name.toLowerCase());
  return text === undefined ? undefined : Buffer.from(text);
}
