// One frame of HTTP/2 (RFC 9113, section 4).
import type { Target } from '../http/target.ts';
import { uint24, uint32 } from '../kit/bytes.ts';
import type { Header } from './hpack.ts';

export const PREFACE = 'PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n';
export const HEADER_BYTES = 9;

export const FrameType = {
  /** Stands for the client's preface, which Wireshark shows as a frame. */
  magic: -1,
  data: 0,
  headers: 1,
  priority: 2,
  reset: 3,
  settings: 4,
  pushPromise: 5,
  ping: 6,
  goAway: 7,
  windowUpdate: 8,
  continuation: 9,
  alternativeService: 10,
  origin: 12,
  priorityUpdate: 16,
} as const;

export const Flag = { endStream: 0x01, ack: 0x01, endHeaders: 0x04, padded: 0x08, priority: 0x20 } as const;

/** Wireshark reads headers as ASCII. */
export const shown = (text: string): string => text.replace(/\0.*/s, '').replace(/[\x80-\xff]/g, '\ufffd');

export const streamIdAt = (bytes: Uint8Array, at: number): number => uint32(bytes, at) & 0x7fffffff;

/** What one end has sent on a stream, when it ends. */
export interface Body {
  /** In lower case, and empty without the header. */
  readonly type: string;
  readonly coding: string;
  /** Absent unless a field needs them. */
  readonly bytes: Uint8Array | undefined;
  /** The numbers of the frames that brought it. None if it all came in the last. */
  readonly pieces: readonly number[];
}

const NO_HEADERS: readonly Header[] = [];

/** The detail of an HTTP/2 layer. */
export class Http2Frame {
  /** Whether it is the first in its segment, and so the one that `frame.protocols` names. */
  isFirst = true;
  isUpgraded = false;
  type: number = FrameType.magic;
  flags = 0;
  streamId = 0;
  /** Where its data or its header block is, without padding and priority. It is reversed if those do not fit. */
  contentStart = 0;
  contentEnd = 0;
  headers = NO_HEADERS;
  /** Those of its own stream and of the stream that it promises, or empty. */
  uri = '';
  promisedUri = '';
  isRequest = false;
  /** For a response's headers, the frame of the request and the nanoseconds since; otherwise 0. */
  requestFrame = 0;
  delay = 0;
  body: Body | undefined;

  reset(type: number): void {
    this.type = type;
    this.headers = NO_HEADERS;
    this.uri = '';
    this.promisedUri = '';
    this.isRequest = false;
    this.requestFrame = 0;
    this.body = undefined;
  }

  /** The frame's header must lie before `end`. */
  read(bytes: Uint8Array, start: number, end: number): void {
    const type = bytes[start + 3];
    this.reset(type);
    this.flags = bytes[start + 4];
    this.streamId = streamIdAt(bytes, start + 5);
    const payload = start + HEADER_BYTES;
    const hasPriority = type === FrameType.headers && (this.flags & Flag.priority) !== 0;
    this.contentStart = payload + (this.isPadded ? 1 : 0) + (hasPriority ? 5 : type === FrameType.pushPromise ? 4 : 0);
    this.contentEnd = payload + uint24(bytes, start) - (this.isPadded && payload < end ? bytes[payload] : 0);
  }

  get isPadded(): boolean {
    const { type } = this;
    return (this.flags & Flag.padded) !== 0 && (type <= FrameType.headers || type === FrameType.pushPromise);
  }

  get hasBlock(): boolean {
    const { type } = this;
    return type === FrameType.headers || type === FrameType.pushPromise || type === FrameType.continuation;
  }

  get target(): Target | undefined {
    const path = this.header(':path');
    return path === undefined ? undefined : { text: shown(path) };
  }

  header(name: string): string | undefined {
    for (const header of this.headers) if (header.name === name) return header.value;
    return undefined;
  }
}
