import { fstatSync, statSync } from 'node:fs';
import type { TraceInput } from '../capfile/byte-source.ts';
import { FileReader } from '../capfile/file-reader.ts';
import { Frame } from '../capfile/frame.ts';
import { UsageError } from '../support/errors.ts';

function statsOf(path: string): ReturnType<typeof fstatSync> | undefined {
  try {
    return path === '-' ? fstatSync(0) : statSync(path);
  } catch {
    return undefined;
  }
}

/** False for standard input and pipes, whose bytes are gone once read. */
export function isRereadable(input: TraceInput): boolean {
  if (typeof input !== 'string') return true;
  const stats = statsOf(input);
  return input !== '-' && !stats?.isFIFO() && !stats?.isSocket() && !stats?.isCharacterDevice();
}

/** The inputs' size on disk, if all are regular files. */
export function totalBytes(paths: readonly string[]): number | undefined {
  const stats = paths.map(statsOf);
  return stats.every((each) => each?.isFile()) ? stats.reduce((sum, each) => sum + Number(each?.size), 0) : undefined;
}

/**
 * Refuses an input that is missing or is not a trace, before any output is made or any time is spent. It gives whether
 * any of the files starts with nanosecond times.
 */
export async function inspectInputs(paths: readonly string[]): Promise<{ hasNanoseconds: boolean }> {
  if (paths.indexOf('-') !== paths.lastIndexOf('-')) {
    throw new UsageError('standard input can be read only once; name - once');
  }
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
