// The system calls that the tracer knows. One kernel can run programs of two architectures.

/** Columns: x86-64, i386, Arm, and the generic table of newer architectures. */
const NUMBERS = {
  read: [0, 3, 3, 63],
  write: [1, 4, 4, 64],
  readv: [19, 145, 145, 65],
  writev: [20, 146, 146, 66],
  pread64: [17, 180, 180, 67],
  pwrite64: [18, 181, 181, 68],
  preadv: [295, 333, 361, 69],
  pwritev: [296, 334, 362, 70],
  preadv2: [327, 378, 392, 286],
  pwritev2: [328, 379, 393, 287],
  sendfile: [40, 187, 187, 71],
  sendfile64: [null, 239, 239, null],
  splice: [275, 313, 340, 76],
  tee: [276, 315, 342, 77],
  vmsplice: [278, 316, 343, 75],
  open: [2, 5, 5, null],
  creat: [85, 8, 8, null],
  openat: [257, 295, 322, 56],
  openat2: [437, 437, 437, 437],
  close: [3, 6, 6, 57],
  close_range: [436, 436, 436, 436],
  dup2: [33, 63, 63, null],
  dup3: [292, 330, 358, 24],
  lseek: [8, 19, 19, 62],
  _llseek: [null, 140, 140, null],
  ioctl: [16, 54, 54, 29],
  fsync: [74, 118, 118, 82],
  fdatasync: [75, 148, 148, 83],
  sync_file_range: [277, 314, 341, 84],
  mmap: [9, null, null, 222],
  mmap2: [null, 192, 192, null],
  execve: [59, 11, 11, 221],
  execveat: [322, 358, 387, 281],
  prctl: [157, 172, 172, 167],
  io_submit: [209, 248, 246, 2],
  io_uring_setup: [425, 425, 425, 425],
  io_uring_enter: [426, 426, 426, 426],
} as const;

/** For calls that devcap makes by number, since musl before 1.2.5 and glibc before 2.28 may have no function. */
export const OWN_CALLS = process.arch === 'x64' ? { statx: 332, memfd_create: 319 } : { statx: 291, memfd_create: 279 };

export type SyscallName = keyof typeof NUMBERS;
export const SYSCALL_NAMES = Object.keys(NUMBERS) as SyscallName[];

export interface Abi {
  /** Its AUDIT_ARCH_ value. */
  readonly arch: number;
  readonly pointerBytes: 4 | 8;
  /** Whether a 32-bit program aligns 64-bit numbers, in structs and in pairs of registers, as Arm's do. */
  readonly alignsPairs: boolean;
  readonly calls: readonly (SyscallName | undefined)[];
}

function abi(arch: number, pointerBytes: 4 | 8, column: number, alignsPairs = false): Abi {
  const calls: SyscallName[] = [];
  for (const [name, numbers] of Object.entries(NUMBERS)) {
    const number = numbers[column];
    if (number !== null) calls[number] = name as SyscallName;
  }
  return { arch, pointerBytes, alignsPairs, calls };
}

/** All are little-endian. */
export const ABIS: readonly Abi[] = [
  abi(0xc000_003e /* x86-64 */, 8, 0),
  abi(0x4000_0003 /* i386 */, 4, 1),
  abi(0x4000_0028 /* Arm */, 4, 2, true),
  abi(0xc000_00b7 /* AArch64 */, 8, 3),
  abi(0xc000_00f3 /* RISC-V 64 */, 8, 3),
  abi(0xc000_0102 /* LoongArch 64 */, 8, 3),
];
