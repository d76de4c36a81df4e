// Copies from a program's memory what an ioctl takes and gives.
import { namesByValue } from '../../kit/declare.ts';
import { decode, encode } from '../structs/codec.ts';
import { type Layout, sizeOf, widthOf } from '../structs/layout.ts';
import type { Member, Members, Pointer, Struct } from '../structs/types.ts';
import { type Image, integerAt, type Visitor, walk, walkTarget } from '../structs/walk.ts';
import type { Argument, Driver } from './driver.ts';
import { findIoctl } from './drivers.ts';
import { IOC, MAX_BODY_BYTES, requestSize, SEGMENT_HEADER_BYTES } from './frame.ts';
import { segmentHeader } from './segments.ts';

/** Gives up to `length` bytes: fewer, or none, where the memory cannot be read. They need last only until the next call. */
export type ReadMemory = (address: bigint, length: number) => Uint8Array;

/** The user's choices. */
export interface Recording {
  /** The most bytes of data to keep from one buffer. */
  readonly snaplen: number;
  readonly showSecrets: boolean;
}

/** What follows a frame's header: the data of a read or write, or an ioctl's segments. */
export interface Body {
  readonly bytes: Uint8Array;
  /** Set where secrets have been left out. */
  readonly masked?: boolean;
  /** Set where data moved, but could not be seen. */
  readonly unseen?: boolean;
  /** Set where data was cut to the snaplen. */
  readonly cut?: boolean;
}

export const NO_BODY: Body = { bytes: new Uint8Array(0) };

const MAX_VECTORS = 1024;

/** One frame's segments. */
class Snapshot implements Body {
  masked = false;
  cut = false;
  private readonly pieces: Buffer[] = [];
  private length = 0;

  get bytes(): Buffer {
    return Buffer.concat(this.pieces, this.length);
  }

  get room(): number {
    return MAX_BODY_BYTES - this.length - SEGMENT_HEADER_BYTES;
  }

  /** Keeps `bytes` itself, so that secrets can still be wiped. Gives where they will lie. */
  add(pointerAt: number, length: number, bytes: Buffer): number {
    this.pieces.push(segmentHeader(pointerAt, length, bytes.length), bytes);
    this.length += SEGMENT_HEADER_BYTES + bytes.length;
    return this.length - bytes.length;
  }
}

/** Make one when the program enters an ioctl, and call `atEntry` before it goes on. */
export class IoctlCall {
  /** Empty for an ioctl that is not known. */
  readonly name: string = '';
  /** Which job, for an ioctl that does many: `MTREW`, `INQUIRY`. */
  readonly subcommand: string = '';
  readonly declared: Argument | undefined;
  /** The structs that hold pointers, as they were at entry, by address. */
  private readonly before = new Map<bigint, Members>();

  constructor(
    driver: Driver,
    readonly layout: Layout,
    readonly request: number,
    readonly argument: bigint,
    private readonly memory: ReadMemory,
    private readonly recording: Recording,
  ) {
    const [name = '', ioctl] = findIoctl(driver, request, layout) ?? [];
    this.name = name;
    this.declared = ioctl;
    if (!ioctl?.subcommands || !ioctl.takes) return;
    const { code, names, arguments: variants } = ioctl.subcommands;
    const taken = this.snapshotValues(ioctl.takes);
    const number = code(taken);
    if (number === undefined) return;
    this.subcommand = namesByValue(names)[number] ?? `0x${number.toString(16)}`;
    this.declared = variants?.[this.subcommand] ?? ioctl;
  }

  atEntry(): Body {
    const { declared, layout } = this;
    if (!declared) return this.unknown(IOC.write);
    if (!declared.value) return this.snapshot(declared.takes, false);
    const snapshot = new Snapshot();
    const bytes = encode(declared.value, { [declared.value.members[0].name]: this.argument }, { layout });
    snapshot.add(0, bytes.length, bytes);
    return snapshot;
  }

  /** A failure gives nothing, so its frame shows again what was refused, without the buffers behind it. */
  atExit(failed: boolean): Body {
    const { declared } = this;
    if (!declared) return failed ? NO_BODY : this.unknown(IOC.read);
    if (!failed) return this.snapshot(declared.gives, true);
    return declared.value ? this.atEntry() : this.snapshot(declared.takes, true, false);
  }

  private read(address: bigint, length: number): Buffer {
    return length > 0 && address !== 0n ? Buffer.from(this.memory(address, length)) : Buffer.alloc(0);
  }

  private imageOf(bytes: Buffer, start = 0): Image {
    return { bytes, start, end: bytes.length, layout: this.layout };
  }

  private peek(type: Struct, index = 0): Members {
    const size = sizeOf(type, this.layout);
    return decode(type, this.imageOf(this.read(this.argument + BigInt(index * size), size)));
  }

  /** The argument, with each command that it points to in place of its address. */
  private snapshotValues(type: Struct): Members {
    const values = { ...this.peek(type) };
    for (const { name, type: member } of type.members) {
      if (member.kind !== 'pointer' || !member.isWhole || values[name] === undefined) continue;
      const count = member.count(values, { atExit: false, before: values });
      values[name] = this.read(BigInt(values[name] as number | bigint), count);
    }
    return values;
  }

  private unknown(direction: number): Body {
    const size = (this.request >>> IOC.directionShift) & direction ? requestSize(this.request) : 0;
    const bytes = this.read(this.argument, Math.min(size, this.recording.snaplen));
    if (bytes.length === 0) return NO_BODY;
    const snapshot = new Snapshot();
    snapshot.add(0, size, bytes);
    snapshot.cut = size > this.recording.snaplen;
    return snapshot;
  }

  private snapshot(type: Struct | undefined, atExit: boolean, follows = true): Body {
    if (!type) return NO_BODY;
    const { request, layout, argument } = this;
    const snapshot = new Snapshot();
    const extent = { request, layout, peek: this.peek.bind(this) };
    const length = this.declared?.length?.(extent) || sizeOf(type, layout);
    const endsInData = type.members.at(-1)?.type.kind === 'bytes';
    const wanted = Math.min(length, snapshot.room, endsInData ? sizeOf(type, layout) + this.recording.snaplen : length);
    snapshot.cut = wanted < length;
    const bytes = this.read(argument, wanted);
    if (bytes.length === 0) return NO_BODY;
    const visitor = this.visitor(snapshot, bytes, snapshot.add(0, length, bytes), argument, atExit);
    walk(type, this.imageOf(bytes), follows ? visitor : { leaf: visitor.leaf });
    return snapshot;
  }

  /** Wipes the secrets in bytes that were read from `address` and lie at `placed`, and follows their pointers. */
  private visitor(snapshot: Snapshot, bytes: Buffer, placed: number, address: bigint, atExit: boolean): Visitor {
    return {
      leaf: (member, _, at, length) => {
        if (!member.type.isSecret || this.recording.showSecrets) return;
        snapshot.masked ||= bytes.subarray(at, at + length).some(Boolean);
        bytes.fill(0, at, at + length);
      },
      pointer: (member, type, at, ownerType, ownerAt) => {
        const owner = decode(ownerType, this.imageOf(bytes, ownerAt));
        const ownerAddress = address + BigInt(ownerAt);
        if (!atExit) this.before.set(ownerAddress, owner);
        const count = type.count(owner, { atExit, before: this.before.get(ownerAddress) ?? owner });
        const target = BigInt(integerAt(bytes, at, widthOf(type, this.layout), false));
        if (count > 0) this.follow(snapshot, member, type, { owner, target, count, pointerAt: placed + at, atExit });
      },
    };
  }

  private follow(snapshot: Snapshot, member: Member, type: Pointer, link: Link): void {
    const { target } = type;
    const isData = target.kind === 'bytes' || target.kind === 'text';
    const length = link.count * (isData ? 1 : sizeOf(target.kind === 'list' ? target.item : target, this.layout));
    const wanted = Math.min(length, snapshot.room, isData && !type.isWhole ? this.recording.snaplen : length);
    snapshot.cut ||= wanted < length;
    const vectors = type.vectors?.(link.owner) ?? 0;
    const bytes = vectors > 0 ? this.gather(link.target, vectors, wanted) : this.read(link.target, wanted);
    if (bytes.length === 0) return;
    const placed = snapshot.add(link.pointerAt, length, bytes);
    walkTarget(member, type, this.imageOf(bytes), this.visitor(snapshot, bytes, placed, link.target, link.atExit));
  }

  private gather(address: bigint, count: number, length: number): Buffer {
    const word = this.layout.longBytes;
    const vectors = this.read(address, Math.min(count, MAX_VECTORS) * 2 * word);
    const pieces: Buffer[] = [];
    for (let at = 0, left = length; at + 2 * word <= vectors.length && left > 0; at += 2 * word) {
      const size = Math.min(Number(integerAt(vectors, at + word, word, false)), left);
      const piece = this.read(BigInt(integerAt(vectors, at, word, false)), size);
      pieces.push(piece);
      left = piece.length < size ? 0 : left - size;
    }
    return Buffer.concat(pieces);
  }
}

/** A pointer that is to be followed. */
interface Link {
  readonly owner: Members;
  readonly target: bigint;
  readonly count: number;
  readonly pointerAt: number;
  readonly atExit: boolean;
}
