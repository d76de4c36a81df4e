import { UsageError } from '../../../support/errors.ts';
import { printable } from '../../../support/printable.ts';
import { parseNumber } from './values.ts';

const SECONDS: Readonly<Record<string, number>> = { ms: 0.001, s: 1, m: 60, min: 60, h: 3600, d: 86_400 };
const PART = /(\d+\.?\d*|\.\d+)(ms|min|[smhd])/g;

/** Seconds, from a plain number of them or from a text such as `90s` or `1h30m`. */
export function parseDuration(flag: string, range: readonly [number, number], text: string): number {
  if (!Number.isNaN(Number(text))) return parseNumber(flag, { type: 'double', range }, text);
  const seconds = [...text.matchAll(PART)].reduce((sum, [, count, unit]) => sum + Number(count) * SECONDS[unit], 0);
  if (text.replace(PART, '') === '') return parseNumber(flag, { type: 'double', range }, String(seconds));
  throw new UsageError(
    `${flag} must be a number of seconds, or a time such as 90s, 5m or 1h30m, not "${printable(text)}"`,
  );
}
