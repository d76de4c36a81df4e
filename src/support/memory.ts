import { freemem } from 'node:os';
import { nodeV8 } from './builtins.ts';

/** Below this a process is in no danger, and need not look further. */
const HARMLESS_BYTES = 80 << 20;
/** V8's limit includes this much that only young objects can use. */
const YOUNG_BYTES = 48 << 20;
/** V8 collects ever more often towards its limit, so little of what is in use by then is garbage. */
const FULL_HEAP = 0.8;
/** A 32-bit process has 3 GiB of addresses, however much memory there is, and not all of them are for data. */
const ADDRESSABLE = ['arm', 'ia32'].includes(process.arch) ? 2.5 * 2 ** 30 : Number.POSITIVE_INFINITY;

/** What is about to run out, and the remedy. V8 and the kernel would each end the process with no word of either. */
export function memoryShortage(): string | undefined {
  const resident = process.memoryUsage.rss();
  if (resident < HARMLESS_BYTES) return undefined;
  const { used_heap_size: used, heap_size_limit: limit } = nodeV8().getHeapStatistics();
  const megabytes = (bytes: number): number => Math.round(bytes / 2 ** 20);
  if (used > FULL_HEAP * (limit - YOUNG_BYTES)) {
    return `Node's heap is nearly full; allow more with NODE_OPTIONS=--max-old-space-size=${megabytes(2 * (limit - YOUNG_BYTES))}`;
  }
  // A table that doubles needs about a fifth as much again.
  const free = Math.min(freemem(), Math.min(process.constrainedMemory() || ADDRESSABLE, ADDRESSABLE) - resident);
  return free < resident / 5 ? `devcap has ${megabytes(resident)} MB of memory, and little more is free` : undefined;
}
