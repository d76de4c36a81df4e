import { UsageError } from '../../../../support/errors.ts';
import { printable } from '../../../../support/printable.ts';
import { typographicQuoteHint } from '../../../../support/text-file.ts';

const PIECE = /'([^']*)'|"((?:[^"\\]|\\.)*)"|\\(.)|([^\s'"\\]+)/gs;
const WORD = new RegExp(`(?:${PIECE.source})+|(?<stray>\\S)`, 'gs');

/** The words of `--run`. Quotes and backslashes group them as in a shell, and nothing else is special. */
export function runWords(text: string): string[] {
  const words = Array.from(text.matchAll(WORD), ({ 0: word, groups }) => {
    if (groups?.stray) throw new UsageError(`--run has a ${groups.stray} that is not closed`);
    return word.replace(
      PIECE,
      (_, single?: string, double?: string, escaped?: string, plain = '') =>
        single ?? double?.replace(/\\(["\\$`])/g, '$1') ?? escaped ?? plain,
    );
  });
  if (/^[a-z][a-z-]*$/.test(words[0] ?? '')) return words;
  const remedy = typographicQuoteHint(text) ?? 'write it as --run "serial --device /dev/ttyUSB0"';
  throw new UsageError(`--run must start with a source, not "${printable(words[0] ?? '')}"; ${remedy}`);
}
