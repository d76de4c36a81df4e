// IPv4 and TCP lay their options out alike: a kind, then (but for two kinds) a length that includes both.

export const END_OF_OPTIONS = 0;
const NO_OPERATION = 1;

/** Where the option at `at` ends, or -1 if it does not fit before `end`. */
export function optionEnd(bytes: Uint8Array, at: number, end: number): number {
  if (bytes[at] <= NO_OPERATION) return at + 1;
  return at + 1 < end && bytes[at + 1] >= 2 && at + bytes[at + 1] <= end ? at + bytes[at + 1] : -1;
}
