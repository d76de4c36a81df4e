import { fstatSync, type Stats } from 'node:fs';
import type { TraceInput } from '../capfile/byte-source.ts';
import { FileReader, inputName } from '../capfile/file-reader.ts';
import { Frame } from '../capfile/frame.ts';
import { statOf } from '../linux/system-files.ts';
import { isSameFile } from '../output/open-output.ts';
import { attempt, UsageError } from '../support/errors.ts';
import { isPipe, isWindowsPipe } from '../support/windows.ts';

function statsOf(path: string): Stats | undefined {
  return path === '-' ? attempt(() => fstatSync(0)) : statOf(path);
}

/** False for standard input and pipes, whose bytes are gone once read. */
export function isRereadable(input: TraceInput): boolean {
  if (typeof input !== 'string') return true;
  const stats = statsOf(input);
  return input !== '-' && !isWindowsPipe(input) && !(stats && (isPipe(stats) || stats.isCharacterDevice()));
}

function sizeOf(input: TraceInput): number {
  if (typeof input !== 'string') return input.length;
  const stats = statsOf(input);
  return stats?.isFile() ? stats.size : Number.NaN;
}

/** The inputs' size, unless one of them is a pipe. */
export function totalBytes(inputs: readonly TraceInput[]): number | undefined {
  return inputs.reduce((sum, input) => sum + sizeOf(input), 0) || undefined;
}

export function refuseRepeatedStdin(paths: readonly string[]): void {
  if (paths.indexOf('-') !== paths.lastIndexOf('-')) {
    throw new UsageError('standard input can be read only once; name - once');
  }
}

/**
 * Refuses an input that is missing or is not a trace, before any output is made or any time is spent. It gives whether
 * any of the files starts with nanosecond times.
 */
export async function inspectInputs(paths: readonly string[]): Promise<{ hasNanoseconds: boolean }> {
  refuseRepeatedStdin(paths);
  let hasNanoseconds = false;
  for (const path of paths.filter(isRereadable)) {
    const file = await FileReader.open(path, new Frame());
    // Damage further on is reported when the frames before it have been read.
    await file.readBatch(() => false).catch(() => {});
    hasNanoseconds ||= file.parser.hasNanoseconds;
    file.close();
  }
  return { hasNanoseconds };
}

/** `output` is a path, or `-` for standard output. */
export function refuseOverwriting(inputs: readonly string[], output: string): void {
  const endangered = inputs.find((input) => isSameFile(input, output));
  if (endangered === undefined) return;
  throw new UsageError(`the output would overwrite its own input, ${inputName(endangered)}; write to another file`);
}
