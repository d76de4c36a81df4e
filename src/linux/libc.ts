import { createRequire } from 'node:module';
import { constants } from 'node:os';
import type * as KoffiModule from 'koffi';
import { attempt, FaultError, reason } from '../support/errors.ts';
import { lazy } from '../support/lazy.ts';
import { packagePath } from '../support/package.ts';
import { alternatives } from '../support/printable.ts';

export type Koffi = typeof KoffiModule;

/**
 * The structures and ioctl numbers in this folder are those of 64-bit little-endian Linux with the generic ioctls.
 * POWER, MIPS, s390 and 32-bit systems have others, and a call there could do something else than was meant.
 */
const KNOWN_ABIS: readonly string[] = ['x64', 'arm64', 'riscv64', 'loong64'];

/**
 * koffi's own loader takes five times as long as its addon, to which it adds only deprecated names. So the addon is
 * tried first, where npm puts it for the version that package.json pins.
 */
function loadKoffi(): Koffi {
  const require = createRequire(import.meta.url);
  try {
    return require(packagePath(`node_modules/@koromix/koffi-linux-${process.arch}/linux_${process.arch}/koffi.node`));
  } catch {
    return require('koffi');
  }
}

/** koffi is optional and slow to load, so nothing asks for it before it needs the kernel. */
export const koffi = lazy((): Koffi => {
  if (process.platform !== 'linux') throw new FaultError('live devices need Linux; the emulated sources run anywhere');
  if (!KNOWN_ABIS.includes(process.arch)) {
    throw new FaultError(
      `live devices need a Node built for ${alternatives(KNOWN_ABIS)}, and this one is for ${process.arch}; the emulated sources and the filter run anywhere`,
    );
  }
  try {
    return loadKoffi();
  } catch (error) {
    const cause = reason(error).split('\n')[0];
    throw new FaultError(`live devices need the koffi package (${cause}); reinstall devcap with optional dependencies`);
  }
});

export const libc = lazy(() => koffi().load(null));

export function hasKoffi(): boolean {
  return attempt(koffi) !== undefined;
}

/** A failed libc call. `code` is the errno name, as in Node's own errors. */
export class SystemError extends Error {
  readonly code: string;

  constructor(call: string, errno: number) {
    super();
    this.code = Object.entries(constants.errno).find(([, number]) => number === errno)?.[0] ?? `errno ${errno}`;
    this.message = `${call}: ${reason(this) || this.code}`;
  }
}

/** A libc function from its C prototype, bound on its first call. Buffers and typed arrays serve as pointers. */
export function libcFunction<Args extends unknown[], Result = number>(prototype: string): (...args: Args) => Result {
  const bound = lazy(() => bindLibc<Args, Result>(prototype));
  return (...args) => bound()(...args);
}

/** The same at once. With no wrapper between, V8 calls it directly, which counts in a tracer's loop. */
export function bindLibc<Args extends unknown[], Result = number>(prototype: string): (...args: Args) => Result {
  return libc().func(prototype) as (...args: Args) => Result;
}

/** Passes a call's result on, or throws its errno if it is -1. */
export function checked(call: string, result: number): number {
  if (result === -1) throw new SystemError(call, koffi().errno());
  return result;
}

const ioctlPointer = libcFunction<[number, number, NodeJS.ArrayBufferView]>('int ioctl(int, unsigned long, void *)');
const ioctlValue = libcFunction<[number, number, number]>('int ioctl(int, unsigned long, long)');

export function ioctl(fd: number, request: number, argument: NodeJS.ArrayBufferView | number = 0): number {
  return checked(
    'ioctl',
    typeof argument === 'number' ? ioctlValue(fd, request, argument) : ioctlPointer(fd, request, argument),
  );
}
