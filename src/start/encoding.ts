// Node reads its arguments as UTF-8, and puts U+FFFD for any other bytes. Such a word would name another file.
import { readFileSync } from 'node:fs';
import { attempt, UsageError } from '../support/errors.ts';
import { printable } from '../support/printable.ts';

const PASSWORD = /^--(sudo-)?password(=|$)/;
const REMEDY = 'rename a file or link to it, or let the shell open it, as in -r - <FILE or -w - >FILE';

export const isPasswordFlag = (word: string): boolean => PASSWORD.test(word);

/**
 * The refusal of a word that was not typed as Node has it. A captured command gets the original bytes of its arguments,
 * which linux/inheritance.ts finds by their text, so those need only differ as text too.
 */
export function encodingFault(words: readonly string[]): UsageError | undefined {
  if (!words.some((word) => word.includes('\ufffd'))) return undefined;
  const typed =
    attempt(() =>
      readFileSync('/proc/self/cmdline', 'latin1')
        .split('\0')
        .slice(-words.length - 1, -1),
    ) ?? [];
  const program = words[0] === 'capture' && words.includes('--') ? words.indexOf('--') + 1 : words.length;
  const at = typed.findIndex((bytes, index) => {
    if (Buffer.from(words[index]).toString('latin1') === bytes) return false;
    const isPassedOn = index > program || words[index - 1] === '--command';
    return !isPassedOn || words.some((word, other) => word === words[index] && typed[other] !== bytes);
  });
  if (at < 0) return undefined;
  if (words.slice(Math.max(0, at - 1), at + 1).some(isPasswordFlag)) return new UsageError('the password is not UTF-8');
  const shown = printable(typed[at].replace(/[\x80-\xff]/g, (byte) => `\\x${byte.charCodeAt(0).toString(16)}`));
  const remedy = at < program ? REMEDY : "let a shell start the command, as in -- sh -c 'cat caf*'";
  return new UsageError(`"${shown}" is not UTF-8, so devcap would misread it; ${remedy}`);
}
