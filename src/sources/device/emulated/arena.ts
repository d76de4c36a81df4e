import { decode, encode } from '../../../protocols/devices/structs/codec.ts';
import type { Layout } from '../../../protocols/devices/structs/layout.ts';
import type { Members, Struct } from '../../../protocols/devices/structs/types.ts';
import { integerAt, type Span } from '../../../protocols/devices/structs/walk.ts';

/** Low enough for a 32-bit program. */
export const ARENA_ADDRESS = 0x5000_0000;
/** Where each pointer that a script leaves out points, so that a driver has room to answer. */
export const SPARE_ADDRESS = 0x5800_0000;
/** The argument lies first, and no ioctl's number can state a larger one. */
const ARGUMENT_BYTES = 0x4000;

/** An emulated program's memory during one ioctl. */
export class Arena {
  bytes = Buffer.alloc(ARGUMENT_BYTES);
  private readonly targets = new Map<number, Span>();

  constructor(private readonly layout: Layout) {}

  readonly read = (address: bigint, length: number): Uint8Array => {
    const at = Number(address) - ARENA_ADDRESS;
    return at < 0 ? new Uint8Array(0) : this.bytes.subarray(at, at + length);
  };

  store(type: Struct, members: Members): void {
    const allocate = (target: Buffer): number => this.allocate(target);
    const encoded = encode(type, members, { layout: this.layout, allocate, unset: SPARE_ADDRESS });
    encoded.copy(this.bytes, 0, 0, ARGUMENT_BYTES);
  }

  load(type: Struct): Members {
    const { layout } = this;
    // The model may keep what it is given.
    const bytes = Buffer.from(this.bytes);
    const targetOf = (at: number): Span | undefined => this.targets.get(Number(integerAt(bytes, at, 4, false)));
    return decode(type, { bytes, layout, start: 0, end: ARGUMENT_BYTES, targetOf });
  }

  private allocate(target: Buffer): number {
    const start = this.bytes.length;
    this.bytes = Buffer.concat([this.bytes, target], start + (target.length & ~7) + 8);
    this.targets.set(ARENA_ADDRESS + start, { start, end: start + target.length });
    return ARENA_ADDRESS + start;
  }
}
