import { execFileSync } from 'node:child_process';
import { constants, openSync } from 'node:fs';
import { Socket } from 'node:net';
import { scratchPath } from './scratch.ts';

export function makeFifo() {
  const path = scratchPath('fifo');
  execFileSync('mkfifo', [path]);
  return path;
}

/** Opens a fifo for reading, and collects what comes. */
export function readFifo(path: string) {
  const socket = new Socket({
    fd: openSync(path, constants.O_RDONLY | constants.O_NONBLOCK),
    readable: true,
    writable: false,
  });
  const chunks: Buffer[] = [];
  socket.on('data', (chunk) => chunks.push(chunk));
  const ended = new Promise((resolve) => socket.on('close', resolve));
  return { socket, ended, bytes: () => Buffer.concat(chunks) };
}
