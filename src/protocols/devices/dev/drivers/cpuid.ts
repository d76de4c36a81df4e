// cpuid(4). A read's offset is its leaf and subleaf, and each 16 bytes are the registers of one leaf.
import { hex, list, loose, u32 } from '../../structs/types.ts';
import type { Driver } from '../driver.ts';

const register = hex(u32);
const registers = loose('cpuid', { eax: register, ebx: register, ecx: register, edx: register });

export const cpuid: Driver = {
  name: 'cpuid',
  nodes: [['char', 203]],
  ioctls: [],
  place: (offset) =>
    `leaf 0x${(offset & 0xffff_ffffn).toString(16)}${offset >> 32n ? `, subleaf ${offset >> 32n}` : ''}`,
  reads: loose('cpuid', { leaves: list(registers) }),
};
