import { libcFunction } from './libc.ts';

const CPU_SET_BYTES = 128;
const SCHED_FIFO = 1;
/** sched_setattr(2), for which older libcs have no function. */
const SCHED_SETATTR: Readonly<Record<string, number>> = { x64: 314, arm64: 274, riscv64: 274, loong64: 274 };
const SHORTEST_SLICE_NS = 100_000;

const getAffinity = libcFunction<[number, number, Uint8Array]>('int sched_getaffinity(int, size_t, void *)');
const setAffinity = libcFunction<[number, number, Uint8Array]>('int sched_setaffinity(int, size_t, void *)');
const setScheduler = libcFunction<[number, number, Int32Array]>('int sched_setscheduler(int, int, void *)');
const syscall = libcFunction<[number, number, Uint32Array, number]>('long syscall(long, long, void *, long)');

/** The processors that this thread may run on. */
export function allowedProcessors(): number[] {
  const mask = new Uint8Array(CPU_SET_BYTES);
  getAffinity(0, mask.length, mask);
  return [...Array(8 * mask.length).keys()].filter((processor) => mask[processor >> 3] & (1 << (processor & 7)));
}

/** Has this thread take over one processor as soon as it wakes: in real time if it may, else by a short slice. */
export function raiseThreadPriority(processor: number): void {
  const mask = new Uint8Array(CPU_SET_BYTES);
  mask[processor >> 3] = 1 << (processor & 7);
  setAffinity(0, mask.length, mask);
  if (setScheduler(0, SCHED_FIFO, Int32Array.of(1)) === 0 || !SCHED_SETATTR[process.arch]) return;
  // struct sched_attr: its size first, and sched_runtime at byte 24.
  const attributes = Uint32Array.of(48, 0, 0, 0, 0, 0, SHORTEST_SLICE_NS, 0, 0, 0, 0, 0);
  syscall(SCHED_SETATTR[process.arch], 0, attributes, 0);
}
