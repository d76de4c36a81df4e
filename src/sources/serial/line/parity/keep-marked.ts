import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { allowedProcessors } from '../../../../linux/scheduling.ts';
import { packagePath } from '../../../../support/package.ts';

const MAX_THREADS = 16;

/**
 * Marks a pty after each change by a program, until `shared` says stop. pymodbus sets a port twice in less time than
 * an idle processor takes to wake. Only a thread on the program's own is sure to come between, so each has one.
 */
export async function keepMarked(fd: number, shared: Int32Array): Promise<void> {
  const start = async (processor: number): Promise<void> => {
    const workerData = { fd, shared, processor };
    const thread = new Worker(packagePath('dist', 'link-marker.entry.js'), {
      workerData,
      execArgv: [],
      trackUnmanagedFds: false,
    });
    await once(thread, 'message');
    thread.unref();
  };
  await Promise.all(allowedProcessors().slice(0, MAX_THREADS).map(start));
}
