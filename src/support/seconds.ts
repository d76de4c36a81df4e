export const NANOSECONDS = 1_000_000_000n;

/** `-0.000000500`. Further decimals are cut, not rounded. */
export function secondsText(nanoseconds: bigint, decimals = 9): string {
  const digits = String(nanoseconds < 0n ? -nanoseconds : nanoseconds).padStart(10, '0');
  return `${nanoseconds < 0n ? '-' : ''}${digits.slice(0, -9)}.${digits.slice(-9).slice(0, decimals)}`;
}
