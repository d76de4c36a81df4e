// The system calls that can move a terminal's data or set its modes. One kernel can run programs of two architectures.

export type SyscallKind = 'read' | 'write' | 'readv' | 'writev' | 'ioctl' | 'sendfile' | 'splice';

export interface Abi {
  readonly pointerBytes: 4 | 8;
  /** preadv2 and pwritev2 count as readv and writev, which they are at the offset -1 that a terminal needs. */
  readonly calls: Readonly<Record<number, SyscallKind | undefined>>;
}

function abi(pointerBytes: Abi['pointerBytes'], numbers: Readonly<Record<SyscallKind, readonly number[]>>): Abi {
  const calls = Object.entries(numbers).flatMap(([kind, each]) => each.map((number) => [number, kind]));
  return { pointerBytes, calls: Object.fromEntries(calls) };
}

const X86_64 = {
  read: [0],
  write: [1],
  ioctl: [16],
  readv: [19, 327],
  writev: [20, 328],
  sendfile: [40],
  splice: [275],
};
const GENERIC = {
  read: [63],
  write: [64],
  ioctl: [29],
  readv: [65, 286],
  writev: [66, 287],
  sendfile: [71],
  splice: [76],
};
const OLD = { read: [3], write: [4], ioctl: [54], sendfile: [187, 239] };

/** By AUDIT_ARCH_ value. All are little-endian. */
export const ABIS: ReadonlyMap<number, Abi> = new Map([
  [0xc000_003e /* x86-64 */, abi(8, X86_64)],
  [0x4000_0003 /* i386 */, abi(4, { ...OLD, readv: [145, 378], writev: [146, 379], splice: [313] })],
  [0x4000_0028 /* Arm */, abi(4, { ...OLD, readv: [145, 392], writev: [146, 393], splice: [340] })],
  [0xc000_00b7 /* AArch64 */, abi(8, GENERIC)],
  [0xc000_00f3 /* RISC-V 64 */, abi(8, GENERIC)],
  [0xc000_0102 /* LoongArch 64 */, abi(8, GENERIC)],
]);
