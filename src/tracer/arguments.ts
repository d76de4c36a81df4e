// From the registers of the system call that a thread is entering to a `Call`.
import { constants } from 'node:fs';
import { isOpenForWriting } from '../linux/processes.ts';
import { SyscallInfo, syscallInfo } from '../linux/ptrace.ts';
import type { SyscallName } from '../linux/syscall-numbers.ts';
import { AT_FDCWD } from '../linux/tracee/files.ts';
import { readMemory, toAddress } from '../linux/tracee/memory.ts';
import type { Call, Op } from './call.ts';

const WORD = 2 ** 32;
const MAP_ANONYMOUS = 0x20;
const MMAP2_UNIT = 4096;
const scratch = Buffer.allocUnsafeSlow(8);

/** An argument's low half. */
export const word = (index: number): number => syscallInfo[SyscallInfo.args + 2 * index];
/** A 32-bit program can leave anything in the high half. */
const highWord = (call: Pick<Call, 'abi'>, index: number): number =>
  call.abi.pointerBytes === 8 ? syscallInfo[SyscallInfo.args + 2 * index + 1] : 0;
export const pointer = (call: Pick<Call, 'abi'>, index: number): number =>
  toAddress(word(index), highWord(call, index));
const signed = (low: number, high: number): number => (high | 0) * WORD + low;

/** A 64-bit offset, which takes two arguments in a 32-bit program. */
function offsetAt(call: Call, index: number): number {
  return signed(word(index), call.abi.pointerBytes === 8 ? highWord(call, index) : word(index + 1));
}

/** The number at an address, if there is one. */
export function numberAt({ thread }: Pick<Call, 'thread'>, address: number, length = 8): number | undefined {
  if (address === 0 || readMemory(thread.id, address, scratch.fill(0), 0, length) < length) return undefined;
  return signed(scratch.readUInt32LE(0), scratch.readUInt32LE(4));
}

/** One operation of a system call. */
export interface Signature {
  readonly op: Op;
  /** The argument that is its descriptor, or -1 for the working folder. */
  readonly fdAt: number;
  /** Where the system call can be either of two operations, whether it is this one. */
  applies?(call: Call): boolean;
  fill(call: Call): void;
}

function buffer(call: Call): void {
  call.address = pointer(call, 1);
  call.size = pointer(call, 2);
}

function vectors(call: Call): void {
  call.address = pointer(call, 1);
  call.useVectors(word(2));
}

function positionedBuffer(call: Call): void {
  buffer(call);
  call.offset = offsetAt(call, call.abi.alignsPairs ? 4 : 3);
}

function positionedVectors(call: Call): void {
  vectors(call);
  const offset = offsetAt(call, 3);
  // To preadv2, this means the file's own position.
  if (offset !== -1) call.offset = offset;
}

function offsetBehind(call: Call, index: number | undefined): number | undefined {
  const length = call.syscall === 'sendfile' ? call.abi.pointerBytes : 8;
  return index === undefined ? undefined : numberAt(call, pointer(call, index), length);
}

function spliced(
  op: Op,
  fdAt: number,
  peerAt: number,
  sizeAt: number,
  offsetAt?: number,
  peerOffsetAt?: number,
): Signature {
  return signature(op, fdAt, (call) => {
    call.peer = word(peerAt);
    call.size = pointer(call, sizeAt);
    call.sizeAt = sizeAt;
    call.offset = offsetBehind(call, offsetAt);
    call.peerOffset = offsetBehind(call, peerOffsetAt);
  });
}

function opening(folderAt: number, flags: (call: Call) => number): Signature {
  return signature('open', folderAt, (call) => {
    call.address = pointer(call, folderAt + 1);
    call.flags = flags(call);
  });
}

function mapping(offset: (call: Call) => number): Signature {
  return signature('mmap', 4, (call) => {
    call.size = pointer(call, 1);
    call.protection = word(2);
    call.flags = word(3);
    call.offset = offset(call);
  });
}

function signature(op: Op, fdAt: number, fill: Signature['fill'] = () => {}): Signature {
  return { op, fdAt, fill };
}

/** vmsplice goes the way that its descriptor is open. A pipe without a name concerns no observer, and is not asked. */
function pipedVectors(op: Op): Signature {
  const applies = ({ file, thread, fd }: Call): boolean =>
    (file?.type !== 'fifo' || isOpenForWriting(thread.id, fd)) === (op === 'write');
  return { ...signature(op, 0, vectors), applies };
}

const SENDFILE = [spliced('read', 1, 0, 3, 2), spliced('write', 0, 1, 3, undefined, 2)];

export const SIGNATURES: Readonly<Partial<Record<SyscallName, readonly Signature[]>>> = {
  read: [signature('read', 0, buffer)],
  write: [signature('write', 0, buffer)],
  readv: [signature('read', 0, vectors)],
  writev: [signature('write', 0, vectors)],
  pread64: [signature('read', 0, positionedBuffer)],
  pwrite64: [signature('write', 0, positionedBuffer)],
  preadv: [signature('read', 0, positionedVectors)],
  pwritev: [signature('write', 0, positionedVectors)],
  preadv2: [signature('read', 0, positionedVectors)],
  pwritev2: [signature('write', 0, positionedVectors)],
  vmsplice: [pipedVectors('read'), pipedVectors('write')],
  tee: [spliced('write', 1, 0, 2)],
  splice: [spliced('read', 0, 2, 4, 1, 3), spliced('write', 2, 0, 4, 3, 1)],
  sendfile: SENDFILE,
  sendfile64: SENDFILE,
  open: [opening(-1, () => word(1))],
  creat: [opening(-1, () => constants.O_CREAT | constants.O_WRONLY | constants.O_TRUNC)],
  openat: [opening(0, () => word(2))],
  openat2: [opening(0, (call) => numberAt(call, pointer(call, 2)) ?? 0)],
  close: [signature('close', 0)],
  dup2: [signature('replace', 1)],
  dup3: [signature('replace', 1)],
  fsync: [signature('sync', 0)],
  fdatasync: [signature('sync', 0)],
  sync_file_range: [signature('sync', 0)],
  mmap: [mapping((call) => offsetAt(call, 5))],
  mmap2: [mapping(() => word(5) * MMAP2_UNIT)],
  lseek: [
    signature('seek', 0, (call) => {
      call.offset = call.abi.pointerBytes === 8 ? offsetAt(call, 1) : word(1) | 0;
      call.flags = word(2);
    }),
  ],
  _llseek: [
    signature('seek', 0, (call) => {
      call.offset = signed(word(2), word(1));
      // Where the new position will be put.
      call.address = word(3);
      call.flags = word(4);
    }),
  ],
  ioctl: [
    signature('ioctl', 0, (call) => {
      call.flags = word(1);
      call.address = pointer(call, 2);
      call.low = word(2);
      call.high = highWord(call, 2);
    }),
  ],
};

/** Negative where the call has none. */
export function descriptorOf({ op, fdAt }: Signature): number {
  if (op === 'mmap' && word(3) & MAP_ANONYMOUS) return -1;
  return fdAt < 0 ? AT_FDCWD : word(fdAt) | 0;
}
