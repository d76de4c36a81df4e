// A descriptor's position, from /proc. A copy of the descriptor would be quicker, but would delay the device's close.
import { closeSync, constants } from 'node:fs';
import { libcFunction } from '../libc.ts';

/** How many files of /proc/PID/fdinfo stay open, since opening one costs more than reading it. */
const KEPT_OPEN = 16;
const DIGITS_AT = 'pos:\t'.length;
const ZERO = 0x30;

const open = libcFunction<[string, number]>('int open(const char *, int)');
export const pread = libcFunction<[number, Uint8Array, number, number]>('long pread(int, void *, size_t, long)');

const infos = new Map<number, number>();
const text = Buffer.allocUnsafeSlow(32);

function readPosition(info: number): number | undefined {
  const length = pread(info, text, text.length, 0);
  let position = 0;
  for (let at = DIGITS_AT; at < length && text[at] >= ZERO; at++) position = 10 * position + text[at] - ZERO;
  return length > DIGITS_AT ? position : undefined;
}

export function positionOf(thread: number, fd: number): number | undefined {
  const key = fd * 2 ** 22 + thread;
  const kept = infos.get(key);
  const position = kept === undefined ? undefined : readPosition(kept);
  if (position !== undefined) return position;
  if (kept !== undefined || infos.size >= KEPT_OPEN) {
    for (const info of infos.values()) closeSync(info);
    infos.clear();
  }
  const info = open(`/proc/${thread}/fdinfo/${fd}`, constants.O_RDONLY);
  if (info < 0) return undefined;
  infos.set(key, info);
  return readPosition(info);
}
