// Reads and writes come by the million, and their program waits for whatever the tracer does. So the tracer only notes
// their numbers and copies their data, and devcap makes the frames, many at a time.
import { Direction } from '../../../capfile/frame.ts';
import { SYSCALL_NAMES } from '../../../linux/syscall-numbers.ts';
import type { Call as DeviceCall } from '../../../protocols/devices/dev/call.ts';
import type { DeviceNode } from '../../../protocols/devices/dev/driver.ts';
import { driverOf } from '../../../protocols/devices/dev/drivers.ts';
import { DevFrameEncoder } from '../../../protocols/devices/dev/encoder.ts';
import type { Recording } from '../../../protocols/devices/dev/ioctl-call.ts';
import { LAYOUTS, type Layout } from '../../../protocols/devices/structs/layout.ts';
import type { Call } from '../../../tracer/call.ts';
import type { RecordWriter } from '../../../tracer/ring.ts';
import type { Device } from './devices.ts';

/** A record's kind is its frame's `Direction`, plus this for a note that is not yet a frame. */
export const NOTE = 4;
/** A note's numbers, each a double. Its data follows. */
const At = {
  slot: 0,
  isWrite: 1,
  syscall: 2,
  id: 3,
  offset: 4,
  size: 5,
  result: 6,
  errno: 7,
  time: 8,
  unseen: 9,
} as const;
const NUMBERS_BYTES = 80;
const SLOTS = 1024;

/** What stays the same for one thread's descriptor. Notes name it by its slot. */
export interface Channel extends Pick<DeviceCall, 'pid' | 'tid' | 'command' | 'fd'> {
  readonly slot: number;
  readonly node: DeviceNode;
  readonly path: string;
  readonly driver: string;
  readonly layout: number;
}

/** What the tracer says beside its records. The first is sent once. */
export type DevMessage = 'passed over a terminal' | { readonly abandoned: number } | Channel;

/** Whether fewer bytes were seen than were wanted. A splice asks for more than its pipe holds. */
export function isUnseen({ peer, op }: Call, seen: number, wanted: number): boolean {
  return seen < (peer >= 0 && op === 'write' ? Math.min(wanted, 1) : wanted);
}

/** The tracer's end. */
export class NoteWriter {
  private readonly slots: Device[] = [];
  private next = 0;

  constructor(private readonly writer: RecordWriter<Channel>) {}

  /** `wanted` is how much of the data to keep. */
  write(call: Call, device: Device, layout: Layout, direction: number, wanted: number): void {
    const { writer } = this;
    const isKnown = this.slots[device.slot] === device || this.introduce(call, device, layout);
    const start = isKnown ? writer.reserve(NUMBERS_BYTES + wanted) : -1;
    if (start < 0) return;
    const seen = wanted > 0 ? call.copyData(writer.bytes, start + NUMBERS_BYTES, wanted) : 0;
    const { doubles } = writer;
    const at = start >> 3;
    doubles[at + At.slot] = device.slot;
    doubles[at + At.isWrite] = call.op === 'write' ? 1 : 0;
    doubles[at + At.syscall] = SYSCALL_NAMES.indexOf(call.syscall);
    doubles[at + At.id] = call.id;
    doubles[at + At.offset] = call.offset ?? Number.NaN;
    doubles[at + At.size] = call.size;
    doubles[at + At.result] = call.result;
    doubles[at + At.errno] = call.errno;
    doubles[at + At.time] = call.left - call.entered;
    doubles[at + At.unseen] = isUnseen(call, seen, wanted) ? 1 : 0;
    writer.commit(NOTE + direction, direction === Direction.inbound ? call.left : call.entered, NUMBERS_BYTES + seen);
  }

  private introduce({ thread, fd }: Call, device: Device, layout: Layout): boolean {
    const { type, major, minor, path, driver } = device;
    const slot = this.next;
    const file = { node: { type, major, minor }, path, driver: driver.name };
    const { pid, id: tid, command } = thread;
    if (!this.writer.send({ slot, pid, tid, command, fd, layout: layout.id, ...file })) return false;
    this.next = (slot + 1) % SLOTS;
    this.slots[slot] = device;
    device.slot = slot;
    return true;
  }
}

type Mutable<T> = { -readonly [Key in keyof T]: T[Key] };

/** devcap's end. */
export class NoteReader {
  private readonly encoder: DevFrameEncoder;
  private readonly calls: Mutable<DeviceCall>[] = [];
  private doubles: Float64Array | undefined;

  constructor(recording: Recording) {
    this.encoder = new DevFrameEncoder(recording);
  }

  learn({ slot, pid, tid, command, fd, node, path, driver: name, layout }: Channel): void {
    const file = { ...node, path, driver: driverOf(node, () => ({ name })) };
    const changing = { id: 0, op: 'read', syscall: '', offset: undefined, size: 0 } as const;
    this.calls[slot] = { pid, tid, command, fd, file, layout: LAYOUTS[layout], ...changing };
  }

  /** The frame is valid until the next. */
  frameOf(direction: number, bytes: Buffer, start: number, end: number): Buffer {
    this.doubles ??= new Float64Array(bytes.buffer);
    const { doubles, encoder } = this;
    const at = start >> 3;
    const call = this.calls[doubles[at + At.slot]];
    call.op = doubles[at + At.isWrite] ? 'write' : 'read';
    call.syscall = SYSCALL_NAMES[doubles[at + At.syscall]];
    call.id = doubles[at + At.id];
    call.offset = Number.isNaN(doubles[at + At.offset]) ? undefined : doubles[at + At.offset];
    call.size = doubles[at + At.size];
    const unseen = doubles[at + At.unseen] === 1;
    const hasData = unseen || end > start + NUMBERS_BYTES;
    const body = hasData ? { bytes: bytes.subarray(start + NUMBERS_BYTES, end), unseen } : undefined;
    if (direction === Direction.outbound) return encoder.call(call, body);
    const nanoseconds = Math.round(doubles[at + At.time]);
    return encoder.result(call, { result: doubles[at + At.result], errno: doubles[at + At.errno], nanoseconds }, body);
  }
}
