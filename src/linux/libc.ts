import { constants } from 'node:os';
import { attempt, FaultError, reason } from '../support/errors.ts';
import { koffi } from '../support/koffi.ts';
import { lazy } from '../support/lazy.ts';
import { lackOf, type System } from '../support/system.ts';

function openLibc(system: System) {
  const lack = lackOf(system);
  if (lack !== undefined) throw new FaultError(`this needs ${lack}`);
  return koffi().load(null);
}

export const libc = lazy(() => openLibc('linux-64'));
export const portableLibc = lazy(() => openLibc('linux'));

/** Whether all our own kernel calls run here. */
export function hasKoffi(): boolean {
  return attempt(libc) !== undefined;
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
export function libcFunction<Args extends unknown[], Result = number>(
  prototype: string,
  library = libc,
): (...args: Args) => Result {
  const bound = lazy(() => library().func(prototype) as (...args: Args) => Result);
  return (...args) => bound()(...args);
}

/** The same for a call whose numbers and structures are right on 32-bit systems too. */
export function portableFunction<Args extends unknown[], Result = number>(
  prototype: string,
): (...args: Args) => Result {
  return libcFunction(prototype, portableLibc);
}

/** Binds at once. With no wrapper between, V8 calls it directly, which counts in a tracer's loop. */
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
