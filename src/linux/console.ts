// The requests of ioctl_console(2) that reading a screen needs. `fd` is an open /dev/ttyN.
import { koffi } from '../support/koffi.ts';
import { ioctl } from './libc.ts';

const GIO_UNIMAP = 0x4b66;
const VT_GETHIFONTMASK = 0x560d;
const MAX_PAIRS = 0xffff;

/** The font's glyph for each code point that it has. */
export function getUnicodeMap(fd: number): Map<number, number> {
  const pairs = new Uint16Array(2 * MAX_PAIRS);
  // struct unimapdesc: a count, then a pointer.
  const description = Buffer.alloc(16);
  const { address, encode, decode, sizeof } = koffi();
  encode(description, 0, 'uint16', MAX_PAIRS);
  encode(description, sizeof('void *'), 'uintptr_t', address(pairs));
  ioctl(fd, GIO_UNIMAP, description);
  const count: number = decode(description, 'uint16');
  return new Map(Array.from({ length: count }, (_, index) => [pairs[2 * index], pairs[2 * index + 1]]));
}

/** The bit of a vcsa cell that is a glyph's ninth, or 0 if the font has only 256. */
export function getHighFontMask(fd: number): number {
  const mask = new Uint16Array(1);
  ioctl(fd, VT_GETHIFONTMASK, mask);
  return mask[0];
}
