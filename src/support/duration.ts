// Lengths of time as text: the one way to write them in flags, scripts and framing rules, and to print them.

const MICROSECONDS = { us: 1, ms: 1e3, s: 1e6, m: 60e6, min: 60e6, h: 3600e6, d: 86_400e6 } as const;
const PART = /(\d+\.?\d*|\.\d+) ?(us|ms|min|[smhd]) ?/gy;
const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$|^0x[\da-f]+$/i;

export type TimeUnit = keyof typeof MICROSECONDS;

/** NaN for any other text. `Number` alone takes an empty text for 0. */
export function plainNumber(text: string): number {
  return NUMBER.test(text.trim()) ? Number(text) : Number.NaN;
}

/** How many of `unit` a time such as `250ms`, `1.5 s` or `1h30m` is, or NaN. A number alone counts `bareUnit`. */
export function durationIn(unit: TimeUnit, text: string, bareUnit = unit): number {
  const scale = (from: TimeUnit): number => MICROSECONDS[from] / MICROSECONDS[unit];
  const time = text.trim().toLowerCase();
  if (time === '' || time.replace(PART, '') !== '') return plainNumber(time) * scale(bareUnit);
  return [...time.matchAll(PART)].reduce((sum, [, count, each]) => sum + Number(count) * scale(each as TimeUnit), 0);
}

export const NANOSECONDS = 1_000_000_000n;

/** `-0.000000500`. Further decimals are cut, not rounded. */
export function secondsText(nanoseconds: bigint, decimals = 9): string {
  const digits = String(nanoseconds < 0n ? -nanoseconds : nanoseconds).padStart(10, '0');
  return `${nanoseconds < 0n ? '-' : ''}${digits.slice(0, -9)}.${digits.slice(-9).slice(0, decimals)}`;
}
