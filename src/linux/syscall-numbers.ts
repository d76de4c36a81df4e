// The system calls that the tracer knows. One kernel can run programs of two architectures.

/** A name stands for all calls that take their arguments in the same places: `dup2` for dup3, `fsync` for fdatasync. */
const X86_64 = {
  read: [0],
  write: [1],
  readv: [19],
  writev: [20],
  pread: [17],
  pwrite: [18],
  preadv: [295, 327],
  pwritev: [296, 328],
  sendfile: [40],
  splice: [275],
  open: [2],
  creat: [85],
  openat: [257],
  close: [3],
  dup2: [33, 292],
  lseek: [8],
  ioctl: [16],
  fsync: [74, 75, 277],
  mmap: [9],
  execve: [59],
  prctl: [157],
  io_submit: [209],
};

/** Since Linux 5.1, a new call has one number everywhere. */
const EVERYWHERE = { io_uring_enter: [426], close_range: [436], openat2: [437] };

export type SyscallName = keyof typeof X86_64 | keyof typeof EVERYWHERE | 'llseek' | 'mmap2';
type Numbers = Readonly<Partial<Record<SyscallName, readonly number[]>>>;

const GENERIC: Numbers = {
  read: [63],
  write: [64],
  readv: [65],
  writev: [66],
  pread: [67],
  pwrite: [68],
  preadv: [69, 286],
  pwritev: [70, 287],
  sendfile: [71],
  splice: [76],
  openat: [56],
  close: [57],
  dup2: [24],
  lseek: [62],
  ioctl: [29],
  fsync: [82, 83, 84],
  mmap: [222],
  execve: [221],
  prctl: [167],
  io_submit: [2],
};

const I386: Numbers = {
  read: [3],
  write: [4],
  readv: [145],
  writev: [146],
  pread: [180],
  pwrite: [181],
  preadv: [333, 378],
  pwritev: [334, 379],
  sendfile: [187, 239],
  splice: [313],
  open: [5],
  creat: [8],
  openat: [295],
  close: [6],
  dup2: [63, 330],
  lseek: [19],
  llseek: [140],
  ioctl: [54],
  fsync: [118, 148, 314],
  mmap2: [192],
  execve: [11],
  prctl: [172],
  io_submit: [248],
};

const ARM: Numbers = {
  ...I386,
  preadv: [361, 392],
  pwritev: [362, 393],
  splice: [340],
  openat: [322],
  dup2: [63, 358],
  fsync: [118, 148, 341],
  io_submit: [246],
};

export interface Abi {
  /** Its AUDIT_ARCH_ value. */
  readonly arch: number;
  readonly pointerBytes: 4 | 8;
  /** The argument where pread's offset begins: Arm starts a pair of registers at an even one. */
  readonly preadOffsetAt: number;
  readonly calls: readonly (SyscallName | undefined)[];
}

function abi(arch: number, pointerBytes: 4 | 8, numbers: Numbers, preadOffsetAt = 3): Abi {
  const calls: SyscallName[] = [];
  for (const [name, each] of Object.entries({ ...numbers, ...EVERYWHERE })) {
    for (const number of each) calls[number] = name as SyscallName;
  }
  return { arch, pointerBytes, preadOffsetAt, calls };
}

/** All are little-endian. */
export const ABIS: readonly Abi[] = [
  abi(0xc000_003e /* x86-64 */, 8, X86_64),
  abi(0x4000_0003 /* i386 */, 4, I386),
  abi(0x4000_0028 /* Arm */, 4, ARM, 4),
  abi(0xc000_00b7 /* AArch64 */, 8, GENERIC),
  abi(0xc000_00f3 /* RISC-V 64 */, 8, GENERIC),
  abi(0xc000_0102 /* LoongArch 64 */, 8, GENERIC),
];
