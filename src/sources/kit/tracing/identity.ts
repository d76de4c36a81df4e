// Tells the device that a user named from a tracee's other files, under whatever name the tracee opened it.
import { statSync } from 'node:fs';
import { CONTROLLING_TERMINAL, major, PTS_MAJOR } from '../../../linux/device-number.ts';
import { processStat } from '../../../linux/processes.ts';
import type { OpenFile } from '../../../linux/tracee/files.ts';
import { FaultError, reason } from '../../../support/errors.ts';
import { printable } from '../../../support/printable.ts';

export type NodeIdentity = Pick<OpenFile, 'type' | 'path' | 'device' | 'fileSystem' | 'inode'>;

/** It opens nothing: that alone rewinds a tape, and raises a port's DTR. */
export function identify(path: string): NodeIdentity {
  try {
    const stats = statSync(path);
    const type = stats.isCharacterDevice()
      ? 'char'
      : stats.isBlockDevice()
        ? 'block'
        : stats.isFIFO()
          ? 'fifo'
          : 'other';
    return { type, path, device: stats.rdev, fileSystem: stats.dev, inode: stats.ino };
  } catch (error) {
    throw new FaultError(`cannot find ${printable(path)}: ${reason(error)}; check the path after --device`);
  }
}

/** A character device's number, or for /dev/tty that of the thread's own terminal. */
export const realDevice = (device: number, thread: number): number =>
  (device === CONTROLLING_TERMINAL && processStat(thread)?.terminal) || device;

export function isNode(node: NodeIdentity, file: OpenFile, thread: number): boolean {
  const hasAlias = node.device === CONTROLLING_TERMINAL || file.device === CONTROLLING_TERMINAL;
  if (node.type === 'char' && file.type === 'char' && hasAlias)
    return realDevice(node.device, thread) === realDevice(file.device, thread);
  if (node.type !== file.type || node.device !== file.device) return false;
  if (node.type === 'fifo') return node.fileSystem === file.fileSystem && node.inode === file.inode;
  // Each container numbers its ptys from 0.
  return node.type === 'block' || major(node.device) !== PTS_MAJOR || node.fileSystem === file.fileSystem;
}
