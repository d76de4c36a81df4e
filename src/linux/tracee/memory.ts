// A tracee's memory, read and written with process_vm_readv(2) and its twin, with no copy between.
import { openSync, readSync, writeSync } from 'node:fs';
import { constants } from 'node:os';
import { koffi } from '../../support/koffi.ts';
import { libcFunction } from '../libc.ts';
import { askDescriptor } from '../system-files.ts';

const WORD = 2 ** 32;
const PAGEMAP_ENTRY_BYTES = 8;
/** In an entry's last byte. */
const PRESENT_OR_SWAPPED = 0xc0;
const PATH_MAX = 4096;
/** Most paths are short, and copying a page for each would cost more than a second call for the others. */
const SHORT_PATH = 256;

const processVmReadv = libcFunction<[number, Uint32Array, number, Uint32Array, number, number]>(
  'long process_vm_readv(int, void *, unsigned long, void *, unsigned long, unsigned long)',
);

const processVmWritev = libcFunction<[number, Uint32Array, number, Uint32Array, number, number]>(
  'long process_vm_writev(int, void *, unsigned long, void *, unsigned long, unsigned long)',
);

const getpagesize = libcFunction<[]>('int getpagesize()');

/**
 * The traced threads that serve a FUSE mount. Reading a page that is not in memory could wait for one of them, which
 * would wait for the tracer. So while there are any, only the present pages of other threads are read.
 */
export const fileServers = new Set<number>();

const local = new Uint32Array(4);
const remote = new Uint32Array(4);
const addresses = new WeakMap<ArrayBufferLike, number>();
const text = Buffer.allocUnsafeSlow(PATH_MAX);

/** A pointer without the tag that Arm keeps in its top byte. */
export const untagged = (address: bigint): number => Number(BigInt.asUintN(56, address));

export function addressOf(bytes: ArrayBufferView): number {
  let address = addresses.get(bytes.buffer);
  if (address === undefined) {
    address = untagged(koffi().address(bytes)) - bytes.byteOffset;
    addresses.set(bytes.buffer, address);
  }
  return address + bytes.byteOffset;
}

function setVector(vector: Uint32Array, address: number, length: number): void {
  vector[0] = address % WORD;
  vector[1] = address / WORD;
  vector[2] = length;
}

/** How many of the bytes from `address` on lie in pages that are in memory. */
function presentBytes(thread: number, address: number, length: number): number {
  const pageBytes = getpagesize();
  const first = Math.floor(address / pageBytes);
  const entries = Buffer.alloc(PAGEMAP_ENTRY_BYTES * (Math.ceil((address + length) / pageBytes) - first));
  const read = (fd: number): number => readSync(fd, entries, 0, entries.length, PAGEMAP_ENTRY_BYTES * first);
  if (askDescriptor(() => openSync(`/proc/${thread}/pagemap`, 'r'), read) === undefined) return 0;
  let pages = 0;
  while (entries[PAGEMAP_ENTRY_BYTES * (pages + 1) - 1] & PRESENT_OR_SWAPPED) pages++;
  return Math.min(length, (first + pages) * pageBytes - address);
}

/** After a failure. Docker 20.10's default profile forbids the two calls, though it allows ptrace. */
function throughFile(thread: number, flags: 'r' | 'r+', move: (fd: number) => number): number {
  if (koffi().errno() !== constants.errno.EPERM) return 0;
  return askDescriptor(() => openSync(`/proc/${thread}/mem`, flags), move) ?? 0;
}

/** A pointer from its two halves. Arm keeps a tag in the top byte, and the rest fits a number. */
export function toAddress(low: number, high: number): number {
  return (high & 0xff_ffff) * WORD + low;
}

/** Copies up to `length` bytes, and gives how many: fewer if `into` ends, or the memory that can be read does. */
export function readMemory(thread: number, address: number, into: ArrayBufferView, at: number, length: number): number {
  let count = Math.min(length, into.byteLength - at);
  if (count > 0 && fileServers.size > 0 && !fileServers.has(thread)) count = presentBytes(thread, address, count);
  if (count <= 0 || at < 0) return 0;
  setVector(local, addressOf(into) + at, count);
  setVector(remote, address, count);
  const read = processVmReadv(thread, local, 1, remote, 1, 0);
  return read < 0 ? throughFile(thread, 'r', (fd) => readSync(fd, into as Buffer, at, count, address)) : read;
}

/** The other way. As for the kernel's own calls, memory that is read-only cannot be written. */
export function writeMemory(
  thread: number,
  address: number,
  from: ArrayBufferView,
  at: number,
  length: number,
): number {
  if (length <= 0) return 0;
  setVector(local, addressOf(from) + at, length);
  setVector(remote, address, length);
  const written = processVmWritev(thread, local, 1, remote, 1, 0);
  return written < 0 ? throughFile(thread, 'r+', (fd) => writeSync(fd, from as Buffer, at, length, address)) : written;
}

/** A path that ends in NUL, or nothing if it cannot be read. Its bytes are valid until the next one is read. */
export function readPath(thread: number, address: number): Buffer | undefined {
  for (const length of [SHORT_PATH, PATH_MAX]) {
    const end = text.subarray(0, readMemory(thread, address, text, 0, length)).indexOf(0);
    if (end >= 0) return text.subarray(0, end + 1);
  }
  return undefined;
}
