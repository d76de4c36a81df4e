// What a frame says of a system call on a device.
import type { Layout } from '../structs/layout.ts';
import type { DeviceNode, Driver } from './driver.ts';
import type { OpName } from './frame.ts';
import type { IoctlCall } from './ioctl-call.ts';

export interface DeviceFile extends DeviceNode {
  /** For a wireless call through a socket, the interface's name. */
  readonly path: string;
  readonly driver: Driver;
}

export interface Call {
  /** The same in a call and its result. */
  readonly id: number;
  readonly op: OpName;
  /** As strace names it: `pread64`. */
  readonly syscall: string;
  readonly pid: number;
  readonly tid: number;
  /** The process's name. */
  readonly command: string;
  readonly layout: Layout;
  readonly file: DeviceFile;
  /** -1 for an open, whose result's frame has the new descriptor. */
  readonly fd: number;
  /** Where a read, write or mmap starts, if the device has positions; or a seek's argument. */
  readonly offset?: number | bigint;
  /** How many bytes were asked for. */
  readonly size?: number;
  /** An open's flags (see `portableOpenFlags`), a seek's whence, or an mmap's flags. */
  readonly flags?: number;
  /** The path that an open was given, where that is not the device's own. */
  readonly link?: string;
  /** Of an mmap. */
  readonly protection?: number;
  readonly ioctl?: IoctlCall;
  /** What `--inject` did to it: `delay, EIO`. */
  readonly injected?: string;
}

export interface Outcome {
  /** What the call returned. It is ignored where there is an errno. */
  readonly result: number | bigint;
  /** Positive, or 0 for a success. The kernel's restart codes (512 to 516) have names too. */
  readonly errno: number;
  readonly nanoseconds: number;
}
