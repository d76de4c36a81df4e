import { type Source, takesBpf } from '../sources/kit/source.ts';
import { attempt, UsageError } from '../support/errors.ts';
import { printable } from '../support/printable.ts';

async function checkBpf({ emulated, runsOn }: Source, text: string): Promise<void> {
  const { compileMatcher } = await import('../sources/network/emulated/filter/matcher.ts');
  const { compileBpf, hasLibpcap } = await import('../linux/bpf.ts');
  if (emulated) compileMatcher(text);
  // A far host has a libpcap of its own, so it is enough that the filter can be read here.
  else if (runsOn || hasLibpcap() || !attempt(() => compileMatcher(text))) compileBpf(text);
}

/**
 * The answer to a filter check: nothing makes the box green, and a line makes it red. Any other failure is thrown,
 * which makes it yellow.
 */
export async function checkFilter(source: Source, text: string): Promise<string> {
  if (text.trim() === '') return '';
  try {
    if (takesBpf(source)) await checkBpf(source, text);
    else (await import('../filter/live-filter.ts')).compileLiveFilter(text);
    return '';
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    return `${printable('summary' in error ? String(error.summary) : error.message)}\n`;
  }
}
