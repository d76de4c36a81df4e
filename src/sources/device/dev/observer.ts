import { constants } from 'node:fs';
import { Direction } from '../../../capfile/frame.ts';
import { untagged } from '../../../linux/tracee/memory.ts';
import { positionOf } from '../../../linux/tracee/positions.ts';
import { portableOpenFlags } from '../../../protocols/devices/dev/arguments.ts';
import type { Call as DeviceCall } from '../../../protocols/devices/dev/call.ts';
import { hasOldDevices } from '../../../protocols/devices/dev/drivers/loop.ts';
import { isWirelessRequest } from '../../../protocols/devices/dev/drivers.ts';
import { DevFrameEncoder } from '../../../protocols/devices/dev/encoder.ts';
import { MAX_BODY_BYTES, type OpName } from '../../../protocols/devices/dev/frame.ts';
import { type Body, IoctlCall, NO_BODY, type ReadMemory } from '../../../protocols/devices/dev/ioctl-call.ts';
import { GENERIC_LP64, I386, ILP32, type Layout, LP64 } from '../../../protocols/devices/structs/layout.ts';
import type { Call, Op } from '../../../tracer/call.ts';
import type { Observer } from '../../../tracer/observer.ts';
import type { RecordWriter } from '../../../tracer/ring.ts';
import { MASKING_NOTICE } from '../../kit/dialogue/two-way-prompts.ts';
import type { DevSettings } from './devices.ts';
import { type Device, Devices } from './devices.ts';
import { PromptModes } from './prompt-modes.ts';
import { type DevMessage, isUnseen, NoteWriter } from './transfers.ts';

const IFNAMSIZ = 16;
const MASKED: Body = { ...NO_BODY, masked: true };
/** The state of an open whose file will be known only when it returns. */
const UNFORESEEN = 'unforeseen';

interface Pending extends DeviceCall {
  readonly file: Device;
  /** Whether a terminal's read began at a password prompt, if that can be told. */
  readonly wasAtPrompt: boolean | undefined;
}

/** A transfer that goes as a note has only its device. */
export type State = Pending | Device | typeof UNFORESEEN;

function layoutOf({ abi, op, flags }: Call): Layout {
  if (abi.pointerBytes === 4) return abi.alignsPairs ? ILP32 : I386;
  return op === 'ioctl' && hasOldDevices(flags) && process.arch !== 'x64' ? GENERIC_LP64 : LP64;
}

export const isWireless = ({ file, op, flags }: Call): boolean =>
  file?.type === 'socket' && op === 'ioctl' && isWirelessRequest(flags);

export interface Tamperer {
  /** Whether a rule can still fire at an open. */
  readonly watchesOpens: boolean;
  /** Tries the rules on a call at its entry, and says what was done to it. */
  tamper(call: Call, described: DeviceCall, memory: ReadMemory): string | undefined;
}

/** A replay must offer the device under this name too. Those that lead through a descriptor mean nothing later. */
function linkOf({ path }: Call, device: Device): string | undefined {
  return path !== device.path && /^\/(?!proc\/|dev\/(?:fd\/|std))/.test(path) ? path : undefined;
}

/** Writes a frame for each call to a device, and one for its result. */
export class DevObserver implements Observer<State> {
  readonly ops: readonly Op[] = ['open', 'close', 'read', 'write', 'seek', 'ioctl', 'sync', 'mmap'];
  protected readonly devices: Devices;
  protected tamperer: Tamperer | undefined;
  private readonly encoder: DevFrameEncoder;
  private readonly scratch = Buffer.allocUnsafeSlow(MAX_BODY_BYTES);
  private readonly notes: NoteWriter;
  private readonly modes = new PromptModes();
  /** Whether the latest data of a terminal's held a secret. */
  protected wasSecret = false;
  private count = 0;
  private hasPassedOver = false;

  constructor(
    protected readonly writer: RecordWriter<DevMessage>,
    private readonly settings: DevSettings,
  ) {
    this.encoder = new DevFrameEncoder(settings);
    this.notes = new NoteWriter(writer);
    this.devices = new Devices(settings, () => {
      this.hasPassedOver ||= writer.send('passed over a terminal');
    });
  }

  enter(call: Call): State | undefined {
    call.id = 0;
    const device = this.deviceOf(call);
    if (!device) return undefined;
    if (device === UNFORESEEN) return this.enterUnforeseen(call);
    call.id = ++this.count;
    const isTransfer = call.op === 'read' || call.op === 'write';
    if (isTransfer && device.hasPositions) call.offset ??= positionOf(call.thread.id, call.fd);
    const injected = this.tamper(call, device);
    if (injected || !isTransfer || device.passwords) return this.begin(call, device, injected);
    this.note(call, device, Direction.outbound, call.op === 'write' ? call.size : 0);
    return device;
  }

  leave(call: Call, state: State): void {
    if (state !== UNFORESEEN && 'slot' in state) {
      this.note(call, state, Direction.inbound, call.op === 'read' ? Math.max(call.result, 0) : 0);
      return;
    }
    const pending = state === UNFORESEEN ? this.beginLate(call) : state;
    if (!pending) return;
    const { result, errno } = call;
    if (pending.ioctl && pending.file.passwords && !errno) this.modes.learn(call);
    const body =
      call.op === 'read' && result > 0 ? this.dataOf(call, pending, result) : pending.ioctl?.atExit(errno !== 0);
    const outcome = { result, errno, nanoseconds: Math.round(call.left - call.entered) };
    this.write(Direction.inbound, call.left, this.encoder.result(pending, outcome, body));
  }

  abandon({ id }: Call): void {
    if (id > 0) this.writer.send({ abandoned: id });
  }

  protected deviceOf(call: Call): Device | typeof UNFORESEEN | undefined {
    if (call.op === 'open' && call.flags & constants.O_DIRECTORY) return undefined;
    const file = call.op === 'open' ? call.peek(this.tamperer?.watchesOpens) : call.file;
    if (!file) return UNFORESEEN;
    return isWireless(call) ? this.devices.wireless(this.interfaceOf(call)) : this.devices.of(file, call.thread.id);
  }

  /** A rule can match the open of a device that is not there. */
  private enterUnforeseen(call: Call): State {
    const device = this.tamperer?.watchesOpens ? this.devices.missing(call.path) : undefined;
    const injected = device && this.tamper(call, device);
    if (!injected) return UNFORESEEN;
    call.id = ++this.count;
    return this.begin(call, device, injected);
  }

  private tamper(call: Call, device: Device): string | undefined {
    return call.isAnswered ? undefined : this.tamperer?.tamper(call, this.describe(call, device), this.memoryOf(call));
  }

  private note(call: Call, device: Device, direction: number, length: number): void {
    const wanted = length > 0 ? this.encoder.keeps({ file: device, op: call.op as OpName }, length) : 0;
    this.notes.write(call, device, layoutOf(call), direction, wanted);
  }

  private describe(call: Call, file: Device): DeviceCall {
    const { thread, flags } = call;
    const op = call.op as OpName;
    const isTransfer = op === 'read' || op === 'write';
    return {
      id: call.id,
      op,
      syscall: call.syscall,
      pid: thread.pid,
      tid: thread.id,
      command: thread.command,
      layout: layoutOf(call),
      file,
      fd: op === 'open' ? -1 : call.fd,
      offset: call.offset,
      size: isTransfer || op === 'mmap' ? call.size : undefined,
      flags: op === 'open' ? portableOpenFlags(flags) : flags,
      protection: call.protection,
      link: op === 'open' ? linkOf(call, file) : undefined,
      ioctl: op === 'ioctl' ? this.ioctlOf(call, file) : undefined,
    };
  }

  private begin(call: Call, file: Device, injected?: string): Pending {
    const wasAtPrompt = call.op === 'read' && file.passwords !== undefined && this.modes.test(call);
    const pending: Pending = Object.assign(this.describe(call, file), { file, injected, wasAtPrompt });
    const body = call.op === 'write' ? this.dataOf(call, pending, call.size) : pending.ioctl?.atEntry();
    this.write(Direction.outbound, call.entered, this.encoder.call(pending, body));
    return pending;
  }

  private beginLate(call: Call): Pending | undefined {
    const device = call.file ? this.devices.of(call.file, call.thread.id) : this.devices.missing(call.path);
    if (device) call.id = ++this.count;
    if (device && call.file && this.tamperer?.watchesOpens)
      this.writer.warn(`no rule was tried on an open of ${device.path}, whose path could not be followed beforehand`);
    return device && this.begin(call, device);
  }

  protected ioctlOf(call: Call, { driver }: Pick<Device, 'driver'>): IoctlCall {
    const argument = (BigInt(call.high) << 32n) | BigInt(call.low);
    return new IoctlCall(driver, layoutOf(call), call.flags, argument, this.memoryOf(call), this.settings);
  }

  private memoryOf(call: Call): ReadMemory {
    return (address, length) => this.scratch.subarray(0, call.copyMemory(untagged(address), this.scratch, 0, length));
  }

  /** A wireless request starts with the name of its interface. */
  protected interfaceOf(call: Call): string {
    return this.scratch.toString('utf8', 0, call.copyMemory(call.address, this.scratch, 0, IFNAMSIZ)).split('\0')[0];
  }

  /** Of a call that is tampered with, or of a terminal, whose passwords must be found before anything leaves the tracer. */
  private dataOf(call: Call, pending: Pending, length: number): Body {
    const { passwords } = pending.file;
    // A prompt's text counts also where it is not kept.
    const wanted = Math.min(length, MAX_BODY_BYTES);
    const bytes = this.scratch.subarray(0, wanted > 0 ? call.copyData(this.scratch, 0, wanted) : 0);
    if (passwords && bytes.length > 0) {
      const atPrompt = [this.modes.test(call), pending.wasAtPrompt];
      if (atPrompt.includes(undefined))
        this.writer.warn(
          `${pending.file.path}'s input is masked, since its modes cannot be read; --show-secrets keeps it`,
        );
      this.wasSecret = passwords.isSecret(bytes, call.op === 'write') || atPrompt.some((each) => each !== false);
      if (this.wasSecret) {
        this.writer.warn(MASKING_NOTICE);
        return MASKED;
      }
    }
    return { bytes, unseen: isUnseen(call, bytes.length, wanted) };
  }

  private write(direction: number, time: number, frame: Buffer): void {
    const { writer } = this;
    const at = writer.reserve(frame.length);
    if (at < 0) return;
    writer.bytes.set(frame, at);
    writer.commit(direction, time, frame.length);
  }
}
