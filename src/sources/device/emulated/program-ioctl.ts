// Runs a model's ioctl handler on a real program's memory.
import type { IoctlCall } from '../../../protocols/devices/dev/ioctl-call.ts';
import { decode, encode } from '../../../protocols/devices/structs/codec.ts';
import { type Layout, sizeOf } from '../../../protocols/devices/structs/layout.ts';
import {
  address,
  type Datum,
  list,
  loose,
  type Members,
  type Pointer,
  type Struct,
  type Type,
  ulong,
} from '../../../protocols/devices/structs/types.ts';
import { type ArgumentAccess, dispatch, isStruct, merged } from './dispatch.ts';
import { fail, type Model, type ProgramMemory } from './model.ts';

/** No driver moves more in one ioctl. */
const MAX_BYTES = 32 << 20;
const MAX_VECTORS = 1024;
const VECTORS = list(loose('iovec', { base: address, size: ulong }));

type Piece = readonly [address: bigint, length: number];

const addressOf = (datum: Datum): bigint => BigInt(datum as number | bigint);

export class ProgramArgument implements ArgumentAccess {
  protected readonly layout: Layout;

  constructor(
    protected readonly ioctl: IoctlCall,
    protected readonly memory: ProgramMemory,
  ) {
    this.layout = ioctl.layout;
  }

  value(type: Struct): number {
    const [{ name, type: integer }] = type.members;
    return Number(this.decoded(integer, encode(type, { [name]: this.ioctl.argument }, { layout: this.layout })));
  }

  load(type: Struct): Members {
    const { request, declared } = this.ioctl;
    const length = declared?.length?.({ request, layout: this.layout, peek: this.peek.bind(this) });
    return this.followed(type, this.peek(type, 0, length)) as Members;
  }

  store(type: Struct, changes: Members): void {
    const before = this.peek(type);
    // A driver fills the whole of a struct that it only gives, so nothing of the program's stack may show through.
    const kept = this.ioctl.declared?.takes ? before : { ifr_name: before.ifr_name };
    const bytes = encode(type, this.delivered(type, before, merged(kept, changes)), { layout: this.layout });
    this.memory.write(this.ioctl.argument, bytes.subarray(0, sizeOf(type, this.layout)));
  }

  private peek(type: Struct, index = 0, length?: number): Members {
    const size = sizeOf(type, this.layout);
    return this.decoded(type, this.read([[this.ioctl.argument + BigInt(index * size), length || size]])) as Members;
  }

  protected decoded(type: Type, bytes: Buffer): Datum {
    return decode(loose('', { it: type }), { bytes, start: 0, end: bytes.length, layout: this.layout }).it;
  }

  protected read(pieces: readonly Piece[]): Buffer {
    const total = pieces.reduce((sum, [, length]) => sum + length, 0);
    const bytes = total >= 0 && total <= MAX_BYTES ? Buffer.alloc(total) : fail('EINVAL');
    let filled = 0;
    for (const [start, length] of pieces) {
      for (let done = 0; done < length; ) {
        const part = this.memory.read(start + BigInt(done), length - done);
        if (part.length === 0) fail('EFAULT');
        bytes.set(part, filled + done);
        done += part.length;
      }
      filled += length;
    }
    return bytes;
  }

  /** How many bytes a pointer's declaration counts. */
  protected lengthOf({ target, count }: Pointer, owner: Members, atExit: boolean): number {
    const isData = target.kind === 'bytes' || target.kind === 'text';
    const unit = isData ? 1 : sizeOf(target.kind === 'list' ? target.item : target, this.layout);
    return unit * count(owner, { atExit, before: owner });
  }

  /** Where so many bytes of a pointer's target lie. */
  protected piecesOf(type: Pointer, owner: Members, start: bigint, length: number): Piece[] {
    const count = type.vectors?.(owner) ?? 0;
    if (count === 0) return [[start, length]];
    if (count > MAX_VECTORS) fail('EINVAL');
    const vectors = this.decoded(VECTORS, this.read([[start, 2 * count * this.layout.longBytes]])) as Members[];
    let left = length;
    return vectors.map(({ base, size }) => {
      const taken = Math.min(Number(size), left);
      left -= taken;
      return [addressOf(base), taken];
    });
  }

  /** Puts what the program hands over in place of its address. */
  private followed(type: Type, datum: Datum): Datum {
    if (type.kind === 'list') return (datum as Datum[]).map((item) => this.followed(type.item, item));
    if (type.kind !== 'struct' || !isStruct(datum)) return datum;
    const members = type.members.filter(({ name }) => datum[name] !== undefined);
    const entries = members.map(({ name, type: member }) => {
      if (member.kind !== 'pointer') return [name, this.followed(member, datum[name])];
      const length = this.lengthOf(member, datum, false);
      if (length <= 0) return [name, datum[name]];
      const bytes = this.read(this.piecesOf(member, datum, addressOf(datum[name]), length));
      return [name, this.followed(member.target, this.decoded(member.target, bytes) ?? bytes)];
    });
    return Object.fromEntries(entries);
  }

  /** Writes what the handler put behind pointers, and gives the struct with the program's addresses again. */
  private delivered(type: Struct, before: Members, after: Members): Members {
    const members = { ...after };
    for (const { name, type: member } of type.members) {
      const [old, datum] = [before[name], after[name]];
      if (member.kind === 'struct' && isStruct(old))
        members[name] = this.delivered(member, old, isStruct(datum) ? datum : {});
      if (member.kind !== 'pointer') continue;
      members[name] = old;
      // A null pointer asks only for the counts.
      if ((typeof datum !== 'object' && typeof datum !== 'string') || old === 0) continue;
      const bytes = encode(member.target, datum, { layout: this.layout });
      const length = Math.min(bytes.length, member.capacity?.(before) ?? this.lengthOf(member, before, true));
      let done = 0;
      for (const [start, size] of this.piecesOf(member, before, addressOf(old), length)) {
        if (size > 0) this.memory.write(start, bytes.subarray(done, done + size));
        done += size;
      }
    }
    return members;
  }
}

/** Gives the ioctl's result, or throws a Failure. */
export function answerIoctl(model: Model, ioctl: IoctlCall, memory: ProgramMemory): number {
  return dispatch(model, ioctl, new ProgramArgument(ioctl, memory));
}
