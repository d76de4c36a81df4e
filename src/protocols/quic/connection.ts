// What QUIC remembers of a connection: its ids, the keys of its Initial packets, and the hellos that they carry.
import { nodeCrypto } from '../../support/builtins.ts';
import { expandLabel, hmac, Key, type Suite } from '../tls/decryption/ciphers.ts';
import { messageEnd } from '../tls/session.ts';
import type { QuicPacket } from './header.ts';
import type { Dialect } from './versions.ts';

const SUITE: Suite = { cipher: 'aes-128-gcm', keyBytes: 16, tagBytes: 16, hash: 'sha256' };
const SAMPLE_BYTES = 16;
const LONGEST_NUMBER_BYTES = 4;
const MAX_CRYPTO_BYTES = 1 << 16;
const MAX_PIECES = 256;
const NO_BYTES = Buffer.alloc(0);

/** Joins the CRYPTO frames of one end. Clients send them out of order on purpose. */
class CryptoStream {
  /** What has come in order and is no whole message yet, and the offset at which it ends. */
  private rest = NO_BYTES;
  private covered = 0;
  /** In order of offset. */
  private readonly ahead: { readonly offset: number; readonly data: Uint8Array }[] = [];

  /** False if the frame is beyond the limits. */
  add(offset: number, data: Uint8Array): boolean {
    const { ahead } = this;
    if (offset + data.length > MAX_CRYPTO_BYTES || ahead.length === MAX_PIECES) return false;
    ahead.splice(ahead.findLastIndex((piece) => piece.offset <= offset) + 1, 0, { offset, data });
    return true;
  }

  /** The messages that have become whole. */
  take(): Uint8Array {
    const parts: Uint8Array[] = [this.rest];
    for (const { ahead } = this; ahead.length > 0 && ahead[0].offset <= this.covered; ahead.shift()) {
      const fresh = ahead[0].data.subarray(this.covered - ahead[0].offset);
      parts.push(fresh);
      this.covered += fresh.length;
    }
    if (parts.length === 1) return NO_BYTES;
    const joined = Buffer.concat(parts);
    let at = 0;
    while (messageEnd(joined, at, joined.length) <= joined.length) at = messageEnd(joined, at, joined.length);
    this.rest = at < joined.length ? joined.subarray(at) : NO_BYTES;
    return joined.subarray(0, at);
  }
}

/** Of the numbers that end in these bytes, the nearest to the expected one (RFC 9000, section 17.1). */
function fullNumber(truncated: number, bytes: number, expected: number): number {
  const window = 256 ** bytes;
  return truncated + window * Math.max(0, Math.round((expected - truncated) / window));
}

export class Connection {
  /** The id that the server chose, once it has. */
  serverId: string | undefined;
  readonly streams = [new CryptoStream(), new CryptoStream()];
  /** For each side, the number after the highest of its Initial packets. */
  private readonly expected = [0, 0];

  constructor(
    readonly number: number,
    readonly clientSide: number,
    readonly clientId: string,
    /** What the client calls the server until then, or what a retry told it to. The keys come from it. */
    public firstId: string,
  ) {}

  /** The id that the packets from this side are sent to. */
  idFor(side: number): string {
    return side === this.clientSide ? (this.serverId ?? this.firstId) : this.clientId;
  }

  owns(side: number, destination: string): boolean {
    return destination === this.idFor(side) || (side === this.clientSide && destination === this.firstId);
  }

  /** RFC 9001, section 5. */
  decrypt(packet: QuicPacket, { salt, prefix }: Dialect, side: number, bytes: Uint8Array, start: number): void {
    const { protectedStart, end } = packet;
    const sample = protectedStart + LONGEST_NUMBER_BYTES;
    if (!salt || sample + SAMPLE_BYTES > end) return;
    const initial = hmac(SUITE.hash, Buffer.from(salt, 'hex'), Buffer.from(this.firstId, 'hex'));
    const secret = expandLabel(SUITE.hash, initial, side === this.clientSide ? 'client in' : 'server in', 32);
    const mask = nodeCrypto()
      .createCipheriv('aes-128-ecb', expandLabel(SUITE.hash, secret, `${prefix}hp`, SUITE.keyBytes), null)
      .update(bytes.subarray(sample, sample + SAMPLE_BYTES));
    packet.firstByte = bytes[start] ^ (mask[0] & 0x0f);
    const numberBytes = (packet.firstByte & 3) + 1;
    const header = Buffer.from(bytes.subarray(start, protectedStart + numberBytes));
    header[0] = packet.firstByte;
    for (let index = 0; index < numberBytes; index++) header[protectedStart - start + index] ^= mask[1 + index];
    packet.number = fullNumber(
      header.readUIntBE(protectedStart - start, numberBytes),
      numberBytes,
      this.expected[side],
    );
    const key = Key.of(SUITE, secret, prefix);
    packet.frames = key.open(key.nonceFor(packet.number), header, bytes.subarray(protectedStart + numberBytes, end));
    if (packet.frames) this.expected[side] = Math.max(this.expected[side], packet.number + 1);
  }
}
