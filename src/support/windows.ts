// Windows' names for what is no file: pipes and devices.
import { once } from 'node:events';
import type { Stats } from 'node:fs';
import type { Socket } from 'node:net';
import { nodeNet } from './builtins.ts';

export const isWindows = process.platform === 'win32';

const PIPE = /^[\\/]{2}[.?][\\/]pipe[\\/]/i;
const DEVICE = /^(?:(?![\\/]{2}[.?]).*[\\/])?(nul|con|prn|aux|com[1-9]|lpt[1-9]):?$/i;

/** A named pipe may take only one connection, and a `stat` or any other look at it uses that up. */
export const isWindowsPipe = (path: string): boolean => isWindows && PIPE.test(path);

/** For a path that a user gave. Node would take `NUL` for a file, and make one that Explorer cannot delete. */
export const systemPath = (path: string): string => (isWindows ? path.replace(DEVICE, '\\\\.\\$1') : path);

/** On Windows, Node calls nothing a fifo. */
export function isPipe(stats: Stats): boolean {
  if (isWindows) return !stats.isFile() && !stats.isCharacterDevice() && !stats.isDirectory();
  return stats.isFIFO() || stats.isSocket();
}

/** Opens a named pipe. A read or a write that waits on it holds no thread, which would hold up the exit. */
export async function connectPipe(path: string, signal?: AbortSignal): Promise<Socket> {
  const socket = nodeNet().connect({ path, allowHalfOpen: true });
  await once(socket, 'connect', { signal });
  return socket;
}
