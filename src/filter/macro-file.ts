import type { Macros } from './filter.ts';

// PLACEHOLDER
/** devcap's own macros, then the user's Wireshark `dmacros`, then the files given; a later one wins. */
export function loadMacros(_paths: readonly string[] = []): Macros {
  return new Map();
}
