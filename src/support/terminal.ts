// The user's terminal, whatever the standard streams are.
import { closeSync, openSync, writeSync } from 'node:fs';
import { isTerminal, nodeTty } from './builtins.ts';
import { attempt } from './errors.ts';
import { isWindows } from './windows.ts';

/** A descriptor for its keys, if there is one. Wireshark and services give a program on Windows a hidden console. */
export function openTerminal(flags: string | number = 'r+'): number | undefined {
  if (isWindows && ![0, 1, 2].some((fd) => attempt(() => isTerminal(fd)))) return undefined;
  return attempt(() => openSync(isWindows ? '\\\\.\\CONIN$' : '/dev/tty', flags));
}

export function hasTerminal(): boolean {
  const fd = openTerminal();
  if (fd !== undefined) closeSync(fd);
  return fd !== undefined;
}

/** `fd` is from `openTerminal`. A Windows console has another for output, and takes UTF-8 only through a stream. */
export function writeTerminal(fd: number, text: string): void {
  if (!isWindows) return void writeSync(fd, text);
  const screen = new (nodeTty().WriteStream)(openSync('\\\\.\\CONOUT$', 'r+'));
  screen.write(text, () => screen.destroy());
}
