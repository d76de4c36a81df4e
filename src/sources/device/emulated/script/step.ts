// A script's lines, once they are checked. `file` numbers the line that opened the file.
import type { Request } from '../../../../protocols/devices/dev/driver.ts';
import type { Members, Struct } from '../../../../protocols/devices/structs/types.ts';
import type { Machine } from '../machine.ts';

export interface OpenStep {
  readonly op: 'open';
  readonly file: number;
  readonly path: string;
  readonly flags: number;
  /** Making a socket is no call to a device, so it has no frame. */
  readonly isSocket: boolean;
}

export interface TransferStep {
  readonly op: 'read' | 'write';
  readonly size: number;
  /** A write without it has random bytes. */
  readonly data?: Uint8Array;
  readonly at?: number;
}

export interface IoctlStep {
  readonly op: 'ioctl';
  readonly request: Request;
  /** The argument itself. Without it, the argument points to `members`. */
  readonly value?: bigint;
  readonly type?: Struct;
  readonly members: Members;
}

export type CallStep =
  | TransferStep
  | IoctlStep
  | { readonly op: 'seek'; readonly offset: number; readonly whence: number }
  | { readonly op: 'mmap'; readonly size: number; readonly at: number }
  | { readonly op: 'sync' };

export type Step =
  | OpenStep
  | ((CallStep | { readonly op: 'close' }) & { readonly file: number })
  | { readonly op: 'wait'; readonly milliseconds: number }
  | { readonly op: 'process'; readonly name: string }
  | { readonly op: 'operator'; act(machine: Machine): void };
