import type { Terminal } from '@xterm/headless';
import { lazyModule } from './lazy.ts';

interface Size {
  readonly rows: number;
  readonly cols: number;
}

/** Controls may stand inside a sequence, which then goes on. */
const INSIDE = '\\0-\\x17\\x19\\x1c-\\x1f\\x7f';
const OPENER = `(?:\\x1b[${INSIDE}]*\\[|\\x9b)`;
/** The sequences that xterm carries out once for each count: scrolls, lines, tabs and repeats. */
const COUNTED = new RegExp(`(${OPENER})([\\d;:${INSIDE}]{3,})([STLMIZb])`, 'g');
const UNFINISHED = new RegExp(`(?:${OPENER}[\\d;:${INSIDE}]*|\\x1b[${INSIDE}]*)$`);

const xterm = lazyModule<{ Terminal: typeof Terminal }>('@xterm/headless');

/** A screen without scrollback. */
export function headlessTerminal({ rows, cols }: Size): Terminal {
  return new (xterm().Terminal)({ rows, cols, scrollback: 0, allowProposedApi: true, logLevel: 'off' });
}

/** Cuts each repeat count down to what a screen can show. xterm would spend minutes on a scroll by 999999999. */
export function clampCounts(text: string, { rows, cols }: Size): string {
  return text.replace(COUNTED, (whole, opener: string, params: string, final: string) => {
    const most = final === 'b' ? rows * cols : 'IZ'.includes(final) ? cols : rows;
    return Number.parseInt(params.replace(/[^\d;:]/g, ''), 10) > most ? `${opener}${most}${final}` : whole;
  });
}

/** Where a sequence starts that `clampCounts` cannot judge until more has come; the length if there is none. */
export function unfinishedCountStart(text: string): number {
  const from = Math.max(0, text.lastIndexOf('\x1b'), text.lastIndexOf('\x9b'));
  const found = text.slice(from).search(UNFINISHED);
  return found < 0 ? text.length : from + found;
}
