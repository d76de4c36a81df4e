import { type Source, takesBpf } from '../sources/kit/source.ts';
import { UsageError } from '../support/errors.ts';
import { printable } from '../support/printable.ts';

/**
 * The answer to a filter check: nothing makes the box green, and a line makes it red. Any other failure is thrown,
 * which makes it yellow.
 */
export async function checkFilter(source: Source, text: string): Promise<string> {
  if (text.trim() === '') return '';
  try {
    if (takesBpf(source)) (await import('../linux/bpf.ts')).compileBpf(text);
    else (await import('../capture/live-filter.ts')).compileLiveFilter(text);
    return '';
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    return `${printable('summary' in error ? String(error.summary) : error.message)}\n`;
  }
}
