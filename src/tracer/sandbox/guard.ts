// Keeps an emulated run from the machine's own devices.
import { constants as files } from 'node:fs';
import { constants } from 'node:os';
import { CONTROLLING_TERMINAL, deviceNumber, major, PTS_MAJOR } from '../../linux/device-number.ts';
import { descriptorsOf, processStat } from '../../linux/processes.ts';
import { PR_SET_DUMPABLE, SyscallInfo, syscallInfo } from '../../linux/ptrace.ts';
import { signalProcess } from '../../linux/spawn.ts';
import { SYSCALL_NAMES, type SyscallName, X32_CALL } from '../../linux/syscall-numbers.ts';
import { statOf } from '../../linux/system-files.ts';
import { fileBehind, fileNamed, type OpenFile } from '../../linux/tracee/files.ts';
import { asText, type Resolved, terminated } from '../../linux/tracee/resolve.ts';
import { termiosBehind } from '../../linux/tracee/terminals.ts';
import { TtyIoctl } from '../../linux/tty-ioctls.ts';
import { isWirelessRequest } from '../../protocols/devices/dev/drivers.ts';
import { printable } from '../../support/printable.ts';
import { descriptorOf, numberAt, pointer, SIGNATURES, word } from '../arguments.ts';
import type { RecordWriter } from '../ring.ts';
import type { Tampering } from '../tampering.ts';
import type { Thread } from '../thread.ts';

const { EACCES, ENODEV, ENOENT, ENOSYS, ENOTTY, EPERM } = constants.errno;
const CLONE_UNTRACED = 0x80_0000;
/** The types of the ioctls that a virtual console has beyond a terminal's. */
const CONSOLE_TYPES = [0x4b, 0x56];
const MAX_WARNINGS = 20;

/** null, zero, full, random and urandom; /dev/tty and /dev/ptmx. */
const HARMLESS = [...[3, 5, 7, 8, 9].map((minor) => deviceNumber(1, minor)), CONTROLLING_TERMINAL, deviceNumber(5, 2)];
/** Writing to these commands a driver, or moves a device's data. */
const DRIVERS_FILE = /^\/(?:sys\/(?!fs\/cgroup\/)|proc\/(?:bus|scsi|acpi|driver)\/|proc\/sysrq-trigger$)/;

/** What is done through these could not be seen. Most programs do without them where the kernel has none. */
const UNSEEN: ReadonlySet<SyscallName> = new Set(['io_uring_setup', 'io_uring_enter', 'io_setup', 'old_mmap']);
/** libuv, and so each Node, asks for a ring of this size as it starts, and works as well without. */
const LIBUV_RING = 256;
/** With these, the kernel reaches a device for the program. */
const FORBIDDEN: ReadonlySet<SyscallName> = new Set([
  ...(['mount', 'umount', 'umount2', 'fsopen', 'fspick', 'swapon', 'swapoff', 'quotactl'] as const),
  ...(['open_by_handle_at', 'iopl', 'ioperm', 'init_module', 'finit_module', 'delete_module', 'reboot'] as const),
]);

/** These can bring a descriptor from a process that is not traced. */
const RECEIVING: ReadonlySet<SyscallName> = new Set(['recvmsg', 'recvmmsg', 'socketcall', 'pidfd_getfd']);
/** In words, where struct msghdr has the length of its control data. */
const MSG_CONTROLLEN = 5;

/** Those that only move or place a descriptor's data. */
const isTransfer = (name: SyscallName): boolean =>
  SIGNATURES[name]?.every(({ op }) => !['open', 'close', 'replace', 'ioctl'].includes(op)) ?? false;

export class Guard {
  /** With the user's own terminal, which may be a console or a serial port. */
  private readonly harmless = new Set([...HARMLESS, processStat(process.ppid)?.terminal]);
  private readonly sysfs = statOf('/sys/dev')?.dev;
  private seesTransfers = true;
  private readonly told = new Set<string>();

  /** With `hasCards`, the observer answers every wireless request. */
  constructor(
    private readonly writer: RecordWriter<never>,
    private readonly hasCards = false,
  ) {
    const stderr = fileBehind(process.ppid, 2);
    if (stderr !== 'hidden' && termiosBehind(process.ppid, 2)) this.harmless.add(stderr?.device);
  }

  private isReal(file: OpenFile): boolean {
    if (file.type !== 'char') return file.type === 'block';
    return major(file.device) !== PTS_MAJOR && !this.harmless.has(file.device);
  }

  /** For an observer that has no use for transfers. Without a real device's descriptor, neither has the guard. */
  fewestCalls(thread: Thread): readonly SyscallName[] {
    this.seesTransfers = descriptorsOf(thread.id).some((fd) => this.realBehind(thread, fd));
    return SYSCALL_NAMES.filter((name) => this.seesTransfers || !isTransfer(name));
  }

  /** Every call but by its path. */
  check(call: Tampering, name: SyscallName | undefined): void {
    if (name === undefined) {
      if (syscallInfo[SyscallInfo.number] >= X32_CALL) call.answer(-ENOSYS);
    }
    // Its flags could be changed after they were checked, and libc falls back to clone.
    else if (name === 'clone3' || (name === 'io_uring_setup' && word(0) === LIBUV_RING)) call.answer(-ENOSYS);
    else if (UNSEEN.has(name)) this.refuse(call, ENOSYS, `${name}, whose work the tracer could not see`);
    else if (FORBIDDEN.has(name)) this.refuse(call, EPERM, `${name}, which could reach a real device`);
    else if (name === 'clone' && word(0) & CLONE_UNTRACED) this.refuse(call, EPERM, 'a child that is not traced');
    // Its memory and its files would be hidden.
    else if (name === 'prctl' && word(0) === PR_SET_DUMPABLE && word(1) === 0) call.answer(0);
    else if (RECEIVING.has(name) && !this.seesTransfers) this.checkReceived(call, name);
    else if (name === 'fallocate') this.checkDescriptor(call, word(0));
    else if (name === 'ioctl') this.checkIoctl(call, word(0), word(1));
    else {
      for (const signature of SIGNATURES[name] ?? [])
        if (signature.op !== 'open' && signature.op !== 'close' && signature.op !== 'replace')
          this.checkDescriptor(call, descriptorOf(signature));
    }
  }

  /** Gives the real device, if it has refused one. Opening it would be enough to rewind a tape or start a watchdog. */
  checkOpen(call: Tampering, { name, view }: Resolved, flags: number, follows: boolean): OpenFile | undefined {
    const file = fileNamed(terminated(view), asText(name), follows);
    const writes = (flags & (files.O_WRONLY | files.O_RDWR)) !== 0;
    if (file && this.isReal(file)) {
      this.refuseDevice(call, file);
      return file;
    }
    if (writes && file && (DRIVERS_FILE.test(name) || file.fileSystem === this.sysfs))
      this.refuse(call, EACCES, `writing to ${printable(asText(name))}, which is a real driver's`);
    // Root would make a plain file there, and take that for a device that works.
    else if (!file && flags & files.O_CREAT && /^\/dev\/[^/]+$/.test(name))
      this.refuse(call, ENOENT, `${printable(asText(name))}, which is not emulated`);
    else call.afterwards((fd) => void this.checkOpened(call, fd));
    return undefined;
  }

  /** A call that would change or remove a file. */
  checkChange(call: Tampering, { name, view }: Resolved, follows: boolean): void {
    const file = fileNamed(terminated(view), asText(name), follows);
    if (file && this.isReal(file)) this.refuseDevice(call, file);
  }

  private realBehind(thread: Thread, fd: number): OpenFile | undefined {
    const file = fd < 0 ? undefined : fileBehind(thread.id, fd);
    return file && file !== 'hidden' && this.isReal(file) ? file : undefined;
  }

  /** For a descriptor that could not be foreseen, as when a path is changed after it was checked. */
  private checkOpened({ thread }: Tampering, fd: number): void {
    const file = this.realBehind(thread, fd);
    if (!file) return;
    signalProcess(thread.pid, 'SIGKILL');
    this.writer.warn(
      `${printable(thread.command)} is killed, since it has got hold of the real ${printable(file.path)}`,
    );
  }

  private checkReceived(call: Tampering, name: SyscallName): void {
    const lengthAt = pointer(call, 1) + MSG_CONTROLLEN * call.abi.pointerBytes;
    call.afterwards((result) => {
      if (result >= 0 && (name !== 'recvmsg' || numberAt(call, lengthAt, 4) !== 0))
        for (const fd of descriptorsOf(call.thread.id)) this.checkOpened(call, fd);
      return result;
    });
  }

  private checkDescriptor(call: Tampering, fd: number): OpenFile | undefined {
    const file = fd < 0 ? undefined : call.thread.file(fd);
    if (file && this.isReal(file)) this.refuseDevice(call, file);
    return file;
  }

  private checkIoctl(call: Tampering, fd: number, request: number): void {
    const file = this.checkDescriptor(call, fd | 0);
    if (call.isAnswered) return;
    const isConsoles = CONSOLE_TYPES.includes(request >>> 8) || request === TtyIoctl.TIOCLINUX;
    if (file?.type === 'char' && isConsoles) call.answer(-ENOTTY);
    else if (file?.type === 'socket' && isWirelessRequest(request) && !this.hasCards) call.answer(-ENODEV);
  }

  private refuseDevice(call: Tampering, { path }: OpenFile): void {
    this.refuse(call, EACCES, `${printable(path)}, which is a real device`);
  }

  private refuse(call: Tampering, errno: number, what: string): void {
    call.answer(-errno);
    if (this.told.size < MAX_WARNINGS) this.told.add(what);
    if (this.told.has(what)) this.writer.warn(`refused ${what}`);
  }
}
