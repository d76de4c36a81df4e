import { lazy } from './lazy.ts';

/** The double-width characters, as measured on the Linux 6.18 console, with the unassigned gaps between them closed. */
const WIDE_RANGES = `
  1100-115f 231a-231b 2329-232a 23e9-23ec 23f0 23f3 25fd-25fe 2614-2615 2630-2637 2648-2653 267f 268a-268f 2693 26a1
  26aa-26ab 26bd-26be 26c4-26c5 26ce 26d4 26ea 26f2-26f3 26f5 26fa 26fd 2705 270a-270b 2728 274c 274e 2753-2755 2757
  2795-2797 27b0 27bf 2b1b-2b1c 2b50 2b55 2e80-303e 3041-3247 3250-a4c6 a960-a97c ac00-d7a3 f900-faff fe10-fe19
  fe30-fe6b ff01-ff60 ffe0-ffe6 16fe0-18d08 1aff0-1b2fb 1d300-1d376 1f000-1f02f 1f0a0-1f0ff 1f18e 1f191-1f19a
  1f200-1f265 1f300-1f64f 1f680-1faff 20000-3fffd`;

// Every filter loads this file, and few need these.
const wide = lazy(() => new RegExp(`[${WIDE_RANGES.replace(/[\da-f]+/g, '\\u{$&}').replace(/\s/g, '')}]`, 'u'));
const zeroWidth = lazy(() => /[\p{M}\p{Cf}]/u);
const FIRST_ZERO_WIDTH = 0xad;

/** How many cells a printable character takes. */
export function characterWidth(code: number): 0 | 1 | 2 {
  if (code < FIRST_ZERO_WIDTH) return 1;
  const character = String.fromCodePoint(code);
  return zeroWidth().test(character) ? 0 : wide().test(character) ? 2 : 1;
}
