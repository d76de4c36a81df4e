import { constants } from 'node:fs';
import { Direction } from '../../../capfile/frame.ts';
import type { Abi } from '../../../linux/syscall-numbers.ts';
import { positionOf } from '../../../linux/tracee/positions.ts';
import { portableOpenFlags } from '../../../protocols/devices/dev/arguments.ts';
import type { Call as DeviceCall } from '../../../protocols/devices/dev/call.ts';
import { isWirelessRequest } from '../../../protocols/devices/dev/drivers.ts';
import { DevFrameEncoder } from '../../../protocols/devices/dev/encoder.ts';
import { MAX_BODY_BYTES, type OpName } from '../../../protocols/devices/dev/frame.ts';
import { type Body, IoctlCall, NO_BODY } from '../../../protocols/devices/dev/ioctl-call.ts';
import { I386, ILP32, type Layout, LP64 } from '../../../protocols/devices/structs/layout.ts';
import type { Call, Op } from '../../../tracer/call.ts';
import type { Observer } from '../../../tracer/observer.ts';
import type { RecordWriter } from '../../../tracer/ring.ts';
import { type Device, Devices } from './devices.ts';
import type { DevMessage, DevSettings } from './settings.ts';

const IFNAMSIZ = 16;
const MASKED: Body = { ...NO_BODY, masked: true };
/** The state of an open whose file will be known only when it returns. */
const UNFORESEEN = 'unforeseen';

interface Pending extends DeviceCall {
  readonly file: Device;
  /** Whether a terminal's read began at a password prompt. */
  readonly wasAtPrompt: boolean;
}

const layoutOf = ({ pointerBytes, alignsPairs }: Abi): Layout =>
  pointerBytes === 8 ? LP64 : alignsPairs ? ILP32 : I386;

/** Writes a frame for each call to a device, and one for its result. */
export class DevObserver implements Observer<Pending | typeof UNFORESEEN> {
  readonly ops: readonly Op[] = ['open', 'close', 'read', 'write', 'seek', 'ioctl', 'sync', 'mmap'];
  private readonly devices: Devices;
  private readonly encoder: DevFrameEncoder;
  private readonly scratch = Buffer.allocUnsafeSlow(MAX_BODY_BYTES);
  private count = 0;
  private hasPassedOver = false;

  constructor(
    private readonly writer: RecordWriter<DevMessage>,
    private readonly settings: DevSettings,
  ) {
    this.encoder = new DevFrameEncoder(settings);
    this.devices = new Devices(settings, () => {
      this.hasPassedOver ||= writer.send('passed over a terminal');
    });
  }

  enter(call: Call): Pending | typeof UNFORESEEN | undefined {
    if (call.op === 'open' && call.flags & constants.O_DIRECTORY) return undefined;
    const file = call.op === 'open' ? call.peek() : call.file;
    if (!file) return UNFORESEEN;
    const isWireless = file.type === 'socket' && call.op === 'ioctl' && isWirelessRequest(call.flags);
    const device = isWireless ? this.devices.wireless(this.interfaceOf(call)) : this.devices.of(file, call.thread.id);
    return device && this.begin(call, device);
  }

  leave(call: Call, state: Pending | typeof UNFORESEEN): void {
    const pending = state === UNFORESEEN ? this.beginLate(call) : state;
    if (!pending) return;
    const { result, errno } = call;
    const body =
      call.op === 'read' && result > 0 ? this.dataOf(call, pending, result) : pending.ioctl?.atExit(errno !== 0);
    const outcome = { result, errno, nanoseconds: Math.round(call.left - call.entered) };
    this.write(Direction.inbound, call.left, this.encoder.result(pending, outcome, body));
  }

  private begin(call: Call, file: Device): Pending {
    const { thread, flags } = call;
    const op = call.op as OpName;
    const isTransfer = op === 'read' || op === 'write';
    const pending: Pending = {
      id: ++this.count,
      op,
      syscall: call.syscall,
      pid: thread.pid,
      tid: thread.id,
      command: thread.command,
      layout: layoutOf(call.abi),
      file,
      fd: op === 'open' ? -1 : call.fd,
      offset: call.offset ?? (isTransfer && file.hasPositions ? positionOf(thread.id, call.fd) : undefined),
      size: isTransfer || op === 'mmap' ? call.size : undefined,
      flags: op === 'open' ? portableOpenFlags(flags) : flags,
      protection: call.protection,
      ioctl: op === 'ioctl' ? this.ioctlOf(call, file) : undefined,
      wasAtPrompt: op === 'read' && file.passwords?.hasPromptModes(call) === true,
    };
    const body = op === 'write' ? this.dataOf(call, pending, call.size) : pending.ioctl?.atEntry();
    this.write(Direction.outbound, call.entered, this.encoder.call(pending, body));
    return pending;
  }

  private beginLate(call: Call): Pending | undefined {
    const device = call.file ? this.devices.of(call.file, call.thread.id) : this.devices.missing(call.path);
    return device && this.begin(call, device);
  }

  private ioctlOf(call: Call, { driver }: Device): IoctlCall {
    const argument = (BigInt(call.high) << 32n) | BigInt(call.low);
    const memory = (address: bigint, length: number): Buffer =>
      this.scratch.subarray(0, call.copyMemory(Number(BigInt.asUintN(56, address)), this.scratch, 0, length));
    return new IoctlCall(driver, layoutOf(call.abi), call.flags, argument, memory, this.settings);
  }

  /** A wireless request starts with the name of its interface. */
  private interfaceOf(call: Call): string {
    return this.scratch.toString('utf8', 0, call.copyMemory(call.address, this.scratch, 0, IFNAMSIZ)).split('\0')[0];
  }

  private dataOf(call: Call, pending: Pending, length: number): Body {
    const { passwords } = pending.file;
    // A prompt's text counts also where it is not kept.
    const wanted = passwords ? Math.min(length, MAX_BODY_BYTES) : this.encoder.keeps(pending, length);
    const bytes = this.scratch.subarray(0, wanted > 0 ? call.copyData(this.scratch, 0, wanted) : 0);
    if (bytes.length > 0 && (passwords?.isSecret(call, bytes) || pending.wasAtPrompt)) return MASKED;
    // A splice asks for more than its pipe holds.
    return { bytes, unseen: bytes.length < (call.peer >= 0 && call.op === 'write' ? Math.min(wanted, 1) : wanted) };
  }

  private write(direction: number, time: number, frame: Buffer): void {
    const { writer } = this;
    const at = writer.reserve(frame.length);
    if (at < 0) return;
    writer.bytes.set(frame, at);
    writer.commit(direction, time, frame.length);
  }
}
