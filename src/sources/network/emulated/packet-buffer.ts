import { finishChecksum } from '../../../protocols/kit/checksum.ts';
import { type Address, UNSPECIFIED_IPV4 } from './address.ts';

export const MTU = 1500;
/** Room for the longest headers: Ethernet, VLAN, IPv6 and a TCP SYN. */
const HEADROOM = 128;

/** A multiple of four, like every header that has a checksum, so that those can be summed as words. */
const PACKET_BYTES = HEADROOM + MTU;
const PACKETS_IN_SLAB = 256;

/** In fewer bits, with the same checksum. Much of a bulk transfer's time goes here, so it takes four at a step. */
function sumOfWords(words: Uint32Array, start: number, end: number): number {
  let sum = 0;
  let at = start;
  for (; at + 4 <= end; at += 4) sum += words[at] + words[at + 1] + (words[at + 2] + words[at + 3]);
  for (; at < end; at++) sum += words[at];
  return (sum & 0xffff) + (sum >>> 16) + Math.floor(sum / 2 ** 32);
}

/** The memory of many packets. Whoever copies frames is faster when they keep coming from the same buffer. */
export class Slab {
  readonly bytes = Buffer.alloc(PACKETS_IN_SLAB * PACKET_BYTES);
  readonly view = new DataView(this.bytes.buffer);
  readonly words = new Uint32Array(this.bytes.buffer);
  readonly halfWords = new Uint16Array(this.bytes.buffer);

  divide(): PacketBuffer[] {
    return Array.from(
      { length: PACKETS_IN_SLAB },
      (_, index) => new PacketBuffer(this, index * PACKET_BYTES + HEADROOM),
    );
  }
}

/** A packet on its way through the stack. Layers append their body, prepend their header and pull it off again. */
export class PacketBuffer {
  readonly bytes: Buffer;
  readonly view: DataView;
  start = 0;
  end = 0;
  /** The addresses in its IP header. */
  source = UNSPECIFIED_IPV4;
  destination = UNSPECIFIED_IPV4;
  /** On the link: when it arrives, and the frame behind it. Else the next spare one. */
  arrival = Number.NaN;
  next: PacketBuffer | undefined;

  constructor(
    private readonly slab: Slab,
    /** Where the body starts. */
    private readonly origin: number,
  ) {
    this.bytes = slab.bytes;
    this.view = slab.view;
  }

  get length(): number {
    return this.end - this.start;
  }

  clear(): this {
    this.start = this.origin;
    this.end = this.origin;
    return this;
  }

  route(source: Address, destination: Address): this {
    this.source = source;
    this.destination = destination;
    return this;
  }

  /** Makes room for a header, and gives its offset. */
  prepend(length: number): number {
    this.start -= length;
    return this.start;
  }

  /** Takes a header off, and gives its offset. */
  pull(length: number): number {
    this.start += length;
    return this.start - length;
  }

  uint8(value: number): this {
    this.bytes[this.end++] = value;
    return this;
  }

  uint16(value: number): this {
    this.view.setUint16(this.end, value);
    this.end += 2;
    return this;
  }

  uint32(value: number): this {
    this.view.setUint32(this.end, value);
    this.end += 4;
    return this;
  }

  zeros(count: number): this {
    this.bytes.fill(0, this.end, this.end + count);
    this.end += count;
    return this;
  }

  append(bytes: Uint8Array): this {
    this.bytes.set(bytes, this.end);
    this.end += bytes.length;
    return this;
  }

  /** Appends a byte for each character. */
  text(text: string): this {
    for (let index = 0; index < text.length; index++) this.uint8(text.charCodeAt(index));
    return this;
  }

  address(address: Address): this {
    this.end = this.putAddress(this.end, address);
    return this;
  }

  /** Gives the offset that follows. */
  putAddress(at: number, { halfWords }: Address): number {
    const { view } = this;
    for (let index = 0; index < halfWords.length; index++) view.setUint16(at + 2 * index, halfWords[index]);
    return at + 2 * halfWords.length;
  }

  /**
   * Fills in the checksum at `offset` of the first `length` bytes. It is summed and stored in the machine's own byte
   * order, which comes to the same (RFC 1071, section 2).
   */
  putChecksum(offset: number, length: number, initial = 0): void {
    const { bytes, view, start } = this;
    const { words, halfWords } = this.slab;
    view.setUint16(start + offset, ~finishChecksum(initial));
    let end = start + length;
    while (end & 3) bytes[end++] = 0;
    halfWords[(start + offset) >> 1] = finishChecksum(sumOfWords(words, start >> 2, end >> 2));
  }

  /** The same for the whole packet and the pseudo-header of its route. */
  putTransportChecksum(offset: number, protocol: number): void {
    this.putChecksum(offset, this.length, this.source.sum + this.destination.sum + protocol + this.length);
  }
}
