import { alternatives } from './printable.ts';

/** What a source can need. Without either, it runs wherever Node does. */
export type System = 'linux' | 'linux-64';

/**
 * The structures and ioctl numbers in src/linux are those of 64-bit little-endian Linux with the generic ioctls. POWER,
 * MIPS and s390 have others, and a call there could do something else than was meant. Only the calls that reach a
 * network link are written for 32-bit systems too.
 */
const WIDE_ABIS = ['x64', 'arm64', 'riscv64', 'loong64'];
const ABIS: Readonly<Record<System, readonly string[]>> = {
  linux: [...WIDE_ABIS, 'arm', 'ia32'],
  'linux-64': WIDE_ABIS,
};

export const SYSTEM_NAMES: Readonly<Record<System, string>> = { linux: 'Linux', 'linux-64': '64-bit Linux' };

/** What is lacking here, as words that can follow "needs". */
export function lackOf(system: System | undefined): string | undefined {
  if (system === undefined) return undefined;
  if (process.platform !== 'linux') return 'Linux';
  if (ABIS[system].includes(process.arch)) return undefined;
  return `${SYSTEM_NAMES[system]}, with a Node built for ${alternatives(ABIS[system])}, and this one is for ${process.arch}`;
}
