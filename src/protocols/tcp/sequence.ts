// Sequence numbers are kept as signed 32-bit integers, which the engine stores unboxed, and compared modulo 2^32.
export const isBefore = (a: number, b: number): boolean => ((a - b) | 0) < 0;
export const isAfter = (a: number, b: number): boolean => ((a - b) | 0) > 0;
