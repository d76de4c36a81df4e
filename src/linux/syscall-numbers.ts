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
  // Those below concern only an emulated run.
  stat: [4, null, null, null],
  lstat: [6, null, null, null],
  fstat: [5, null, null, 80],
  newfstatat: [262, null, null, 79],
  stat64: [null, 195, 195, null],
  lstat64: [null, 196, 196, null],
  fstat64: [null, 197, 197, null],
  fstatat64: [null, 300, 327, null],
  statx: [332, 383, 397, 291],
  statfs: [137, 99, 99, 43],
  statfs64: [null, 268, 266, null],
  access: [21, 33, 33, null],
  faccessat: [269, 307, 334, 48],
  faccessat2: [439, 439, 439, 439],
  readlink: [89, 85, 85, null],
  readlinkat: [267, 305, 332, 78],
  getxattr: [191, 229, 229, 8],
  lgetxattr: [192, 230, 230, 9],
  listxattr: [194, 232, 232, 11],
  llistxattr: [195, 233, 233, 12],
  chdir: [80, 12, 12, 49],
  chmod: [90, 15, 15, null],
  fchmodat: [268, 306, 333, 53],
  chown: [92, 182, 182, null],
  chown32: [null, 212, 212, null],
  fchownat: [260, 298, 325, 54],
  unlink: [87, 10, 10, null],
  unlinkat: [263, 301, 328, 35],
  rename: [82, 38, 38, null],
  renameat: [264, 302, 329, 38],
  renameat2: [316, 353, 382, 276],
  flock: [73, 143, 143, 32],
  getcwd: [79, 183, 183, 17],
  getdents64: [217, 220, 217, 61],
  fadvise64: [221, 250, null, 223],
  fadvise64_64: [null, 272, 270, null],
  fallocate: [285, 324, 352, 47],
  old_mmap: [null, 90, null, null],
  recvmsg: [47, 372, 297, 212],
  recvmmsg: [299, 337, 365, 243],
  socketcall: [null, 102, null, null],
  pidfd_getfd: [438, 438, 438, 438],
  clone: [56, 120, 120, 220],
  clone3: [435, 435, 435, 435],
  io_setup: [206, 245, 243, 0],
  mount: [165, 21, 21, 40],
  umount: [null, 22, null, null],
  umount2: [166, 52, 52, 39],
  fsopen: [430, 430, 430, 430],
  fspick: [433, 433, 433, 433],
  swapon: [167, 87, 87, 224],
  swapoff: [168, 115, 115, 225],
  quotactl: [179, 131, 131, 60],
  open_by_handle_at: [304, 342, 371, 265],
  iopl: [172, 110, null, null],
  ioperm: [173, 101, null, null],
  init_module: [175, 128, 128, 105],
  finit_module: [313, 350, 379, 273],
  delete_module: [176, 129, 129, 106],
  reboot: [169, 88, 88, 142],
} as const;

/** For calls that devcap makes by number, since musl before 1.2.5 and glibc before 2.28 may have no function. */
export const OWN_CALLS = process.arch === 'x64' ? { statx: 332, memfd_create: 319 } : { statx: 291, memfd_create: 279 };

/** Set in the numbers of x32 programs' calls. */
export const X32_CALL = 0x4000_0000;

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
