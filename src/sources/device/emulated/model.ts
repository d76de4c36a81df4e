// What every emulated device is made from.

import { ACCESS_MODES, OPEN_FLAGS, WHENCE } from '../../../protocols/devices/dev/arguments.ts';
import type { DeviceNode } from '../../../protocols/devices/dev/driver.ts';
import type { IoctlCall, ReadMemory } from '../../../protocols/devices/dev/ioctl-call.ts';
import type { Members } from '../../../protocols/devices/structs/types.ts';
import type { Random } from '../../../support/random.ts';
import type { SysfsEntry } from '../../../tracer/sandbox/overlay.ts';

/** The emulated time and chance, and the numbers that go on from one script to the next. */
export class World {
  /** In nanoseconds. */
  time = 0;
  calls = 0;
  pid: number;

  constructor(readonly random: Random) {
    this.pid = random.integer(2000, 20_000);
  }

  /** Lets about so much time pass. */
  spend(milliseconds: number): void {
    this.time += Math.round(milliseconds * 1e6 * this.random.real(0.8, 1.2));
  }

  randomBytes(length: number): Buffer {
    const bytes = Buffer.allocUnsafe(length + 3);
    for (let at = 0; at < length; at += 4) bytes.writeUInt32LE(this.random.uint32(), at);
    return bytes.subarray(0, length);
  }
}

/** Thrown by a call that fails. It is no Error, since nobody needs its stack. */
export class Failure {
  constructor(readonly errno: string) {}
}

/** Thrown by a call that cannot go on yet. It is made again after each later line of the script. */
export const WAITING = Symbol('waiting');

export function fail(errno: string): never {
  throw new Failure(errno);
}

export class OpenFile {
  position = 0;
  /** In the program that last used it. */
  longBytes = 8;
  /** Whether what that program is writing is masked in the trace. */
  isSecret = false;

  constructor(
    readonly path: string,
    readonly flags: number,
  ) {}

  get reads(): boolean {
    return (this.flags & 3) !== ACCESS_MODES.O_WRONLY;
  }

  get writes(): boolean {
    return (this.flags & 3) !== ACCESS_MODES.O_RDONLY;
  }

  has(flag: keyof typeof OPEN_FLAGS): boolean {
    return (this.flags & OPEN_FLAGS[flag]) !== 0;
  }

  wait(): never {
    throw this.has('O_NONBLOCK') ? new Failure('EAGAIN') : WAITING;
  }
}

/**
 * Takes an ioctl's argument, whose lone integer is also `value`. It gives the members that it sets, or a number: the
 * lone integer that the ioctl gives, if it gives one, and else its result.
 */
// biome-ignore lint/suspicious/noConfusingVoidType: most handlers give nothing.
export type Handler = (given: Members, value: number) => Members | number | void;
/** By the ioctl's name, or by its subcommand's. */
export type Handlers = Readonly<Record<string, Handler>>;

/** A real program's memory, while it is stopped in an ioctl. */
export interface ProgramMemory {
  readonly read: ReadMemory;
  /** Throws the Failure EFAULT where it cannot. */
  write(address: bigint, bytes: Uint8Array): void;
}

/** A model has only the methods that its driver has. Reads and writes are at `file.position`, and move it. */
export interface Model {
  /** Of the file at this path, since a device may have several. */
  node(path: string): DeviceNode;
  /** Where its number does not say. */
  readonly driver?: string;
  readonly sysfs?: SysfsEntry;
  /** Whether reads and writes have an offset. */
  readonly hasPositions?: boolean;
  /** Of a disk, in bytes. */
  readonly size?: number;
  readonly ioctls?: Handlers;
  /** What any other ioctl gets: ENOTTY by default. */
  readonly refusal?: string;
  /** Answers a real program's ioctls from their bytes, in place of `ioctls`. */
  control?(file: OpenFile, ioctl: IoctlCall, memory: ProgramMemory): number;
  /** The world's time from which a read need not wait: Infinity for never. Without this, it never has to. */
  readyAt?(file: OpenFile): number;
  open?(file: OpenFile): void;
  close?(file: OpenFile): void;
  read?(file: OpenFile, size: number): Uint8Array;
  write?(file: OpenFile, data: Uint8Array): number;
  seek?(file: OpenFile, offset: number, whence: number): number;
  sync?(): void;
  readonly canMap?: boolean;
}

/** What a real program is run against. */
export interface Devices {
  /** By path. */
  readonly devices: ReadonlyMap<string, Model>;
  /** The wireless cards, which are reached through a socket. */
  readonly cards: ReadonlyMap<string, Model>;
  /** The last program has ended. */
  finish?(): void;
}

export const numbered =
  (type: DeviceNode['type'], major: number, minor: number): Model['node'] =>
  () => ({ type, major, minor });

/** For a device of this size, or of none. */
export function seekWithin(file: OpenFile, offset: number, whence: number, size?: number): number {
  const from = whence === WHENCE.SEEK_SET ? 0 : whence === WHENCE.SEEK_CUR ? file.position : size;
  if (from === undefined || whence > WHENCE.SEEK_END) fail('EINVAL');
  if (from + offset < 0 || from + offset > (size ?? Number.MAX_SAFE_INTEGER)) fail('EINVAL');
  file.position = from + offset;
  return file.position;
}

/** A pair of ioctls that give and take one value or struct. `accepts` refuses others with EINVAL. */
export function setting(
  get: string,
  set: string,
  first: Members | number,
  accepts?: (value: number) => boolean,
): Handlers {
  let held = first;
  return {
    [get]: () => held,
    [set]: (given, value) => {
      if (accepts?.(value) === false) fail('EINVAL');
      held = typeof first === 'number' ? value : given;
    },
  };
}

/** Ioctls that succeed, and change nothing that the model has. */
export const accepted = (...names: string[]): Handlers => Object.fromEntries(names.map((name) => [name, () => {}]));
