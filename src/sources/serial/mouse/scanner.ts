import { matchPnp, UNDECIDED } from '../../../protocols/devices/sermouse/pnp.ts';
import {
  isEmptyReport,
  LOGITECH_MIDDLE,
  type MouseProtocol,
  type Report,
  WIRE_FORMATS,
  type WireFormat,
} from '../../../protocols/devices/sermouse/wire-formats.ts';

export type PieceType = 'motion' | 'id' | 'garbage';

/** The bytes are valid only during the call. */
export type PieceHandler = (type: PieceType, bytes: Uint8Array) => void;

export const MAX_GARBAGE_BYTES = 256;
const ID = { first: 0x4d, threeButtons: 0x33, wheel: 0x5a } as const;
const NO_BYTES = Buffer.alloc(0);

/**
 * Cuts a mouse's bytes into packets, IDs and garbage. Every byte is in exactly one piece, and a piece is given only
 * when no later byte could change it, so the pieces do not depend on how the bytes were split.
 */
export class Scanner {
  /** That of the latest packet. */
  readonly report: Report = { dx: 0, dy: 0, wheel: 0, buttons: 0 };
  /** The buttons before that packet. */
  held = 0;
  /** Protocols that look like `format` until the middle button is used, and then take its place. */
  lookAlikes: readonly MouseProtocol[] = [];
  private bytes: Buffer = NO_BYTES;
  /** How many of `bytes` are known to be garbage. */
  private garbage = 0;
  private isAfterPause = false;

  constructor(
    public format: WireFormat,
    private readonly onPiece: PieceHandler,
  ) {}

  push(chunk: Uint8Array): void {
    if (this.isAfterPause && this.format.isHeader(chunk[0])) this.flush();
    this.isAfterPause = false;
    this.bytes = Buffer.concat([this.bytes, chunk]);
    this.scan(false);
  }

  /** The bytes have paused. Part of a packet is kept, in case the pause was not the mouse's and the rest follows. */
  pause(): void {
    this.scan(true, true);
    this.isAfterPause = true;
  }

  /** Nothing that follows belongs to the bytes so far. */
  flush(): void {
    this.scan(true);
  }

  private scan(isLast: boolean, keepsPart = false): void {
    const { bytes } = this;
    let start = 0;
    let at = this.garbage;
    const give = (type: PieceType, end: number): void => {
      if (end > start) this.onPiece(type, bytes.subarray(start, end));
      start = end;
    };
    while (at < bytes.length) {
      const idLength = this.matchId(at, isLast);
      const length = idLength || this.matchPacket(at, isLast);
      if (length === UNDECIDED && (keepsPart || !isLast)) break;
      if (length > 0) {
        give('garbage', at);
        if (idLength === 0) this.decode(bytes.subarray(at, at + length));
        at += length;
        give(idLength === 0 ? 'motion' : 'id', at);
      } else if (++at - start === MAX_GARBAGE_BYTES) give('garbage', at);
    }
    if (isLast) give('garbage', at);
    this.bytes = bytes.subarray(start);
    this.garbage = at - start;
  }

  /** `M`, `M3` and `MZ` could begin packets, so they are IDs only where a header, a PnP block or nothing follows. */
  private matchId(at: number, isLast: boolean): number {
    const { bytes, format } = this;
    if (format.id === undefined) return 0;
    if ((bytes[at] & 0x7f) !== ID.first) return matchPnp(bytes, at, isLast);
    const second = bytes[at + 1] & 0x7f;
    for (const length of second === ID.threeButtons || second === ID.wheel ? [2, 1] : [1]) {
      if (at + length === bytes.length) return isLast ? length : UNDECIDED;
      const follower = format.isHeader(bytes[at + length]) ? 1 : matchPnp(bytes, at + length, isLast);
      if (follower !== 0) return follower === UNDECIDED ? UNDECIDED : length;
    }
    return 0;
  }

  private matchPacket(at: number, isLast: boolean): number {
    const { bytes, format } = this;
    if (!format.isHeader(bytes[at])) return 0;
    const end = at + format.packetBytes;
    for (let next = at + 1; next < end; next++) {
      if (next === bytes.length) return UNDECIDED;
      if (!format.isData(bytes[next])) return 0;
    }
    const isLogitech = format.name === 'logitech';
    if (!isLogitech && !this.lookAlikes.includes('logitech')) return format.packetBytes;
    if (end === bytes.length) return isLast ? format.packetBytes : UNDECIDED;
    return (
      format.packetBytes + Number(isLogitech ? format.isData(bytes[end]) : (bytes[end] & 0x7f) === LOGITECH_MIDDLE)
    );
  }

  private decode(packet: Uint8Array): void {
    const { report } = this;
    this.held = report.buttons;
    if (packet.length > this.format.packetBytes) this.become('logitech');
    this.format.decode(packet, report);
    if (this.lookAlikes.includes('microsoft3') && isEmptyReport(report, this.held)) {
      this.become('microsoft3');
      report.buttons = this.held;
      this.format.decode(packet, report);
    }
  }

  private become(protocol: MouseProtocol): void {
    this.format = WIRE_FORMATS[protocol];
    this.lookAlikes = protocol === 'microsoft3' ? this.lookAlikes.filter((other) => other !== protocol) : [];
  }
}
