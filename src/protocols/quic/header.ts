// The part of a QUIC packet that is not encrypted (RFC 9000, section 17).
import { asBuffer, uint32 } from '../kit/bytes.ts';
import { type Dialect, dialectOf, NEGOTIATION, type PacketKind } from './versions.ts';

export const LONG_FORM = 0x80;
const MAX_ID_BYTES = 20;
/** Where a long header has the length of its destination's id. */
export const ID_OFFSET = 5;

export const varintBytes = (bytes: Uint8Array, at: number): number => 1 << (bytes[at] >> 6);

/** Exact up to 2^53, which no length or offset reaches. */
export function varint(bytes: Uint8Array, at: number): number {
  let value = bytes[at] & 0x3f;
  for (let index = 1, length = varintBytes(bytes, at); index < length; index++) value = value * 256 + bytes[at + index];
  return value;
}

/** The detail of a QUIC layer: one of the packets in a datagram. */
export class QuicPacket {
  isFirst = true;
  /** The number of its connection, if that is known. */
  connection: number | undefined;
  kind: PacketKind | 'Version Negotiation' | 'Protected Payload' = 'Protected Payload';
  dialect: Dialect | undefined;
  /** In hexadecimal. */
  destination = '';
  source = '';
  /** Where the ids end, where the packet number starts, and where the packet ends by its own account. */
  idsEnd = 0;
  protectedStart = 0;
  end = 0;
  /** Of an Initial packet that was decrypted: its first byte, its number and its frames. */
  firstByte = 0;
  number = 0;
  frames: Uint8Array | undefined;

  /** False if the bytes are no long header of a known version. */
  readLong(bytes: Uint8Array, start: number, end: number): boolean {
    if (start + ID_OFFSET + 2 > end) return false;
    const version = uint32(bytes, start + 1);
    const destination = start + ID_OFFSET + 1;
    const source = destination + bytes[destination - 1] + 1;
    this.dialect = dialectOf(version);
    if (source > end || (!this.dialect && version !== NEGOTIATION)) return false;
    let at = source + bytes[source - 1];
    if (at > end || Math.max(source - destination - 1, at - source) > MAX_ID_BYTES) return false;
    this.kind = this.dialect?.kinds[(bytes[start] >> 4) & 3] ?? 'Version Negotiation';
    this.destination = asBuffer(bytes).toString('hex', destination, source - 1);
    this.source = asBuffer(bytes).toString('hex', source, at);
    this.frames = undefined;
    this.idsEnd = at;
    this.protectedStart = end;
    this.end = end;
    if (!this.dialect || this.kind === 'Retry') return true;
    const hasNumber = (): boolean => at < end && at + varintBytes(bytes, at) <= end;
    if (this.kind === 'Initial' && hasNumber()) at += varintBytes(bytes, at) + varint(bytes, at);
    if (hasNumber()) {
      this.protectedStart = at + varintBytes(bytes, at);
      this.end = this.protectedStart + varint(bytes, at);
    }
    return true;
  }

  /** A short header does not say how long its id is. */
  readShort(bytes: Uint8Array, start: number, end: number, idBytes: number): void {
    this.kind = 'Protected Payload';
    this.idsEnd = Math.min(start + 1 + idBytes, end);
    this.destination = asBuffer(bytes).toString('hex', start + 1, this.idsEnd);
    this.source = '';
    this.frames = undefined;
    this.protectedStart = this.idsEnd;
    this.end = end;
  }
}
