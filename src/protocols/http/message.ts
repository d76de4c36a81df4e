import type { BlindSpot } from '../kit/blind-spots.ts';
import type { Packet } from '../kit/packet.ts';
import { asciiText, findByte, startsWithWord } from '../kit/text.ts';
import type { Conversation } from '../kit/transport.ts';
import { decompress, joinChunks, MAX_DECOMPRESSED_BYTES } from './body.ts';
import { decimalAt, Head, type HeaderName, SPACE, secondWord } from './head.ts';
import type { Target } from './target.ts';

const TOO_LARGE: BlindSpot = {
  what: `HTTP bodies of more than ${MAX_DECOMPRESSED_BYTES >> 20} MiB when decompressed`,
  remedy: 'tshark',
  fields: /^(http\.file_)?data/,
};

/** What the response to a request needs to know of it. */
export interface Request {
  readonly frame: number;
  /** In nanoseconds since its conversation's first second. */
  readonly time: number;
  readonly method: 'HEAD' | 'CONNECT' | 'other';
  /** These two are empty unless they are needed. */
  readonly uri: string;
  readonly fullUri: string;
  /** The first byte that it asks for, or NaN. */
  readonly rangeStart: number;
}

/** What a CONNECT has opened. The protocol inside has it for its conversation. */
export interface Tunnel extends Conversation {
  readonly host: string;
  readonly port: number;
}

/** The detail of an HTTP layer: one message, or a tunnel's bytes. */
export class Message extends Head {
  /** Its body starts at `end`. */
  bodyEnd = 0;
  /** Whether it is the first in its segment, and so the one that `frame.protocols` names. */
  isFirst = true;
  isSecure = false;
  /** Whether the capture ends within a header's name. Wireshark then gives only the fields of the lines before. */
  isCut = false;
  /** For a response, the request that it answers, and the nanoseconds since. */
  request: Request | undefined;
  delay = Number.NaN;
  tunnel: Tunnel | undefined;

  constructor(private readonly packet: Packet) {
    super();
  }

  override read(bytes: Uint8Array, start: number, end: number): void {
    super.read(bytes, start, end);
    this.bodyEnd = this.end;
    this.isCut = false;
    this.request = undefined;
    this.tunnel = undefined;
  }

  text(name: HeaderName): string | undefined {
    const header = this.find(name);
    return header && asciiText(this.bytes, header.valueStart, header.valueEnd);
  }

  get status(): number {
    return decimalAt(this.bytes, secondWord(this.bytes, this), this.firstLineEnd) || 0;
  }

  get method(): Request['method'] {
    if (startsWithWord(this.bytes, this.start, this.firstLineEnd, 'head ')) return 'HEAD';
    return startsWithWord(this.bytes, this.start, this.firstLineEnd, 'connect ') ? 'CONNECT' : 'other';
  }

  get uri(): string {
    const start = secondWord(this.bytes, this);
    return asciiText(this.bytes, start, findByte(this.bytes, SPACE, start, this.firstLineEnd));
  }

  get isRequest(): boolean {
    return this.kind === 'request' || this.kind === 'notification';
  }

  get target(): Target | undefined {
    return this.isRequest && !this.tunnel ? { text: this.uri, at: secondWord(this.bytes, this) } : undefined;
  }

  /** Empty without a Host header. */
  get fullUri(): string {
    const { uri } = this;
    const host = this.text('Host');
    if (host === undefined || this.isCut) return '';
    return this.method === 'CONNECT' || /^https?:\/\//i.test(uri)
      ? uri
      : `${this.isSecure ? 'https' : 'http'}://${host.trim()}${uri}`;
  }

  /** NaN if there is none. */
  get contentLength(): number {
    const header = this.find('Content-Length');
    return header ? decimalAt(this.bytes, header.valueStart, header.valueEnd) : Number.NaN;
  }

  get isChunked(): boolean {
    const header = this.find('Transfer-Encoding');
    const { length } = 'chunked';
    return (
      header !== undefined &&
      startsWithWord(this.bytes, Math.max(header.valueStart, header.valueEnd - length), header.valueEnd, 'chunked')
    );
  }

  /** The first byte of a Range or Content-Range header, or NaN. */
  rangeStart(name: HeaderName): number {
    const header = this.find(name);
    return header ? decimalAt(this.bytes, header.valueStart + 'bytes='.length, header.valueEnd) : Number.NaN;
  }

  /** The body as the application sees it. */
  get content(): Uint8Array | undefined {
    const { bytes, end, bodyEnd } = this;
    const sent = this.isChunked ? joinChunks(bytes, end, bodyEnd) : bytes.subarray(end, bodyEnd);
    return decompress(sent, this.text('Content-Encoding')?.trim().toLowerCase() ?? 'identity', () =>
      this.packet.blindSpots.count(TOO_LARGE, 1, this.packet.frame.number),
    );
  }
}
