import { alternatives } from './printable.ts';

/** What a source can need. Without either, it runs wherever Node does. */
export type System = 'linux' | 'linux-64';

/**
 * The structures and ioctl numbers in src/linux are those of 64-bit little-endian Linux with the generic ioctls. POWER,
 * MIPS, s390 and 32-bit systems have others, and a call there could do something else than was meant.
 */
const KNOWN_ABIS: readonly string[] = ['x64', 'arm64', 'riscv64', 'loong64'];

export const SYSTEM_NAMES: Readonly<Record<System, string>> = { linux: 'Linux', 'linux-64': '64-bit Linux' };

/** What is lacking here, as words that can follow "needs". */
export function lackOf(system: System | undefined): string | undefined {
  if (system === undefined) return undefined;
  if (process.platform !== 'linux') return 'Linux';
  if (system === 'linux' || KNOWN_ABIS.includes(process.arch)) return undefined;
  return `64-bit Linux, with a Node built for ${alternatives(KNOWN_ABIS)}, and this one is for ${process.arch}`;
}
