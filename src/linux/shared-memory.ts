import { ftruncateSync } from 'node:fs';
import { koffi, pointerBytes } from '../support/koffi.ts';
import { checked, libcFunction, portableFunction, SystemError } from './libc.ts';
import { OWN_CALLS } from './syscall-numbers.ts';

const MFD_CLOEXEC = 1;
const PROT_READ_WRITE = 3;
const MAP_SHARED = 1;

const memfdCreate = libcFunction<[number, string, number]>('long syscall(long, const char *, long)');
const mmap = portableFunction<[null, number, number, number, number, number], bigint>(
  'void *mmap(void *, size_t, int, int, int, long)',
);

/** A descriptor for `size` bytes of zeros, which a child can inherit. */
export function openSharedMemory(name: string, size: number): number {
  const fd = checked('memfd_create', memfdCreate(OWN_CALLS.memfd_create, name, MFD_CLOEXEC));
  ftruncateSync(fd, size);
  return fd;
}

/** Gives the address. It stays mapped until munmap(2). */
export function mapAddress(fd: number, size: number): bigint {
  const address = mmap(null, size, PROT_READ_WRITE, MAP_SHARED, fd, 0);
  if (BigInt.asIntN(8 * pointerBytes(), address) === -1n) throw new SystemError('mmap', koffi().errno());
  return address;
}

/** It stays mapped for the life of the process. */
export const mapShared = (fd: number, size: number): ArrayBuffer => koffi().view(mapAddress(fd, size), size);
