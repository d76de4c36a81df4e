// Node's own modules that take milliseconds to load, for code that seldom needs them.
import { fstatSync } from 'node:fs';
import { lazyModule } from './lazy.ts';

export const nodeCrypto = lazyModule<typeof import('node:crypto')>('node:crypto');
export const nodeNet = lazyModule<typeof import('node:net')>('node:net');
export const nodeTty = lazyModule<typeof import('node:tty')>('node:tty');
export const nodeV8 = lazyModule<typeof import('node:v8')>('node:v8');
export const nodeZlib = lazyModule<typeof import('node:zlib')>('node:zlib');

/** The number of /dev/null on Linux. */
const NULL_DEVICE = process.platform === 'linux' ? 0x103 : undefined;

export function isTerminal(fd: number): boolean {
  const stats = fstatSync(fd);
  return stats.isCharacterDevice() && stats.rdev !== NULL_DEVICE && nodeTty().isatty(fd);
}
