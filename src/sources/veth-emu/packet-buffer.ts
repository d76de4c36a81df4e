import { addToChecksum, finishChecksum } from '../../protocols/checksum.ts';
import { type Address, UNSPECIFIED_IPV4 } from './address.ts';

export const MTU = 1500;
/** Room for the longest headers: Ethernet, VLAN, IPv6 and a TCP SYN. */
const HEADROOM = 128;

/** The same Internet checksum in fewer bits. */
function fold(sum: number): number {
  return (sum & 0xffff) + (sum >>> 16) + Math.floor(sum / 2 ** 32);
}

/** A packet on its way through the stack. Layers append their body, prepend their header and pull it off again. */
export class PacketBuffer {
  readonly bytes = Buffer.alloc(HEADROOM + MTU);
  readonly view = new DataView(this.bytes.buffer, this.bytes.byteOffset, this.bytes.length);
  start = HEADROOM;
  end = HEADROOM;
  /** The addresses in its IP header. */
  source = UNSPECIFIED_IPV4;
  destination = UNSPECIFIED_IPV4;
  /** On the link: when it arrives, and the frame behind it. */
  arrival = 0;
  next: PacketBuffer | undefined;

  get length(): number {
    return this.end - this.start;
  }

  clear(): this {
    this.start = HEADROOM;
    this.end = HEADROOM;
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
  putAddress(at: number, { bytes }: Address): number {
    for (let index = 0; index < bytes.length; index++) this.bytes[at + index] = bytes[index];
    return at + bytes.length;
  }

  /** Fills in the checksum at `offset` of the first `length` bytes. */
  putChecksum(offset: number, length: number, initial = 0): void {
    const { view, start } = this;
    view.setUint16(start + offset, 0);
    // Most of a bulk transfer's time goes here, so all but the last few bytes are added four at a time.
    const tail = start + (length & ~7);
    let sum = initial;
    for (let at = start; at < tail; at += 8) sum += view.getUint32(at) + view.getUint32(at + 4);
    view.setUint16(start + offset, finishChecksum(addToChecksum(fold(sum), this.bytes, tail, start + length)));
  }

  /** The same for the whole packet and the pseudo-header of its route. */
  putTransportChecksum(offset: number, protocol: number): void {
    this.putChecksum(offset, this.length, this.source.sum + this.destination.sum + protocol + this.length);
  }
}
