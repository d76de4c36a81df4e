// cpuid(4): a processor with a few leaves.
import { fail, type Model, numbered, seekWithin } from '../model.ts';

const LEAF_BYTES = 16;
const EXTENDED = 0x8000_0000;

const words = (text: string): number[] => [...new Uint32Array(Uint8Array.from(Buffer.from(text)).buffer)];
const [ebx, edx, ecx] = words('DevcapEmuCPU');
const BRAND = words('devcap emulated processor'.padEnd(48, '\0'));

/** eax, ebx, ecx and edx, by the offset that asks for them. */
const LEAVES: Readonly<Record<number, readonly number[] | undefined>> = {
  0: [4, ebx, ecx, edx],
  1: [0x6_0fb1, 0x800, 0x8000_2001, 0x78b_fbfd],
  4: [0x121, 0x1c0_003f, 0x3f, 1],
  [2 ** 32 + 4]: [0x122, 0x1c0_003f, 0x3f, 1],
  [EXTENDED]: [EXTENDED + 4],
  [EXTENDED + 2]: BRAND.slice(0, 4),
  [EXTENDED + 3]: BRAND.slice(4, 8),
  [EXTENDED + 4]: BRAND.slice(8),
};

export const cpuid: Model = {
  node: numbered('char', 203, 0),
  hasPositions: true,
  seek: seekWithin,
  read(file, size) {
    if (size % LEAF_BYTES !== 0) fail('EINVAL');
    const registers = new Uint32Array(size / 4);
    for (let at = 0; at < registers.length; at += 4) registers.set(LEAVES[file.position++] ?? [], at);
    return Buffer.from(registers.buffer);
  },
};
