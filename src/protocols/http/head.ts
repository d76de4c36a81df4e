// The first line and the headers of an HTTP/1 message, read as leniently as Wireshark does.
import { EACH_BYTE, TOP_BITS, viewOf } from '../../support/views.ts';
import { findByte, KeywordTable, startsWithWord } from '../kit/text.ts';

export const CR = 0x0d;
export const LF = 0x0a;
export const SPACE = 0x20;
const TAB = 0x09;
const COLON = 0x3a;
/** Up to this length, a loop finds a line's end sooner than a call of native code. */
const SHORT_LINE = 128;
/** What one such call looks at, since the search for one of CR and LF does not stop at the other. */
const SEARCHED_BYTES = 2048;

/** A continuation is what has no first line: the rest of a message whose start was missed. */
export type Kind = 'request' | 'response' | 'notification' | 'continuation';

const REQUEST_METHODS = `GET PUT COPY HEAD LOCK MOVE POLL POST BCOPY BMOVE MKCOL TRACE PATCH LABEL MERGE DELETE SEARCH
  UNLOCK REPORT UPDATE BDELETE CONNECT OPTIONS CHECKIN PROPFIND CHECKOUT CCM_POST PROPPATCH BPROPFIND BPROPPATCH
  UNCHECKOUT MKACTIVITY MKWORKSPACE RPC_CONNECT RPC_IN_DATA RPC_OUT_DATA VERSION-CONTROL BASELINE-CONTROL
  SSTP_DUPLEX_POST`;

const FIRST_WORDS = new KeywordTable<Kind>({
  ...Object.fromEntries(REQUEST_METHODS.split(/\s+/).map((method) => [method, 'request'])),
  NOTIFY: 'notification',
  SUBSCRIBE: 'notification',
  UNSUBSCRIBE: 'notification',
  ICY: 'response',
});

/** The headers that have a field of their own, which is `http.` and the name in lower case with underscores. */
export const HEADER_NAMES = [
  'Accept',
  'Accept-Encoding',
  'Accept-Language',
  'Authorization',
  'Cache-Control',
  'Connection',
  'Content-Encoding',
  'Content-Length',
  'Content-Range',
  'Content-Type',
  'Cookie',
  'Date',
  'Host',
  'HTTP2-Settings',
  'Last-Modified',
  'Location',
  'Proxy-Authenticate',
  'Proxy-Authorization',
  'Range',
  'Referer',
  'Sec-WebSocket-Accept',
  'Sec-WebSocket-Extensions',
  'Sec-WebSocket-Key',
  'Sec-WebSocket-Protocol',
  'Sec-WebSocket-Version',
  'Server',
  'Set-Cookie',
  'Transfer-Encoding',
  'Upgrade',
  'User-Agent',
  'WWW-Authenticate',
  'X-Forwarded-For',
] as const;

export type HeaderName = (typeof HEADER_NAMES)[number];

/** 1 for each byte that may be in a token (RFC 9110, section 5.6.2). */
const IS_TOKEN = Uint8Array.from({ length: 256 }, (_, byte) =>
  Number(/[\w!#$%&'*+.^`|~-]/.test(String.fromCharCode(byte))),
);

const [ABOVE_CR, COLONS] = [(CR + 1) * EACH_BYTE, COLON * EACH_BYTE];

/** Marks the bytes that are below those of `limits`, whose top bit subtracting sets anew. The lowest mark is exact. */
const bytesBelow = (word: number, limits: number): number => (word - limits) & ~word & TOP_BITS;
const lowestByte = (marks: number): number => (31 - Math.clz32(marks & -marks)) >> 3;

/** Where a line's text ends: at a CR, an LF or `end`. It passes eight bytes at a time while none is as low as a CR. */
export function lineEnd(bytes: Uint8Array, start: number, end: number): number {
  const view = viewOf(bytes);
  let at = start;
  for (const stop = Math.min(end, start + SHORT_LINE) - 8; at <= stop; ) {
    const first = bytesBelow(view.getInt32(at, true), ABOVE_CR);
    const second = bytesBelow(view.getInt32(at + 4, true), ABOVE_CR);
    if ((first | second) === 0) at += 8;
    else {
      at += first === 0 ? 4 + lowestByte(second) : lowestByte(first);
      if (bytes[at] === CR || bytes[at] === LF) return at;
      at++;
    }
  }
  while (at < end && bytes[at] !== CR && bytes[at] !== LF) at = end - at <= 8 ? at + 1 : searchLineEnd(view, at, end);
  return at;
}

/** Gives the line's end, or how far it has looked. Buffer's `indexOf` is memchr, and a Buffer's own `subarray` is slow. */
function searchLineEnd({ buffer, byteOffset }: DataView, start: number, end: number): number {
  const rest = new Uint8Array(buffer, byteOffset + start, Math.min(end - start, SEARCHED_BYTES));
  const found = Math.min(Buffer.prototype.indexOf.call(rest, CR) >>> 0, Buffer.prototype.indexOf.call(rest, LF) >>> 0);
  return start + Math.min(found, rest.length);
}

/** The offset of a colon, or `end`. */
function findColon(bytes: Uint8Array, start: number, end: number): number {
  const view = viewOf(bytes);
  let at = start;
  for (; at + 4 <= end; at += 4) {
    const found = bytesBelow(view.getInt32(at, true) ^ COLONS, EACH_BYTE);
    if (found !== 0) return at + lowestByte(found);
  }
  return findByte(bytes, COLON, at, end);
}

function isToken(bytes: Uint8Array, start: number, end: number): boolean {
  for (let at = start; at < end; at++) if (IS_TOKEN[bytes[at]] === 0) return false;
  return start < end;
}

/** Where the line after one that ends at `at` starts. */
export function nextLine(bytes: Uint8Array, at: number, end: number): number {
  return Math.min(bytes[at] === CR && bytes[at + 1] === LF ? at + 2 : at + 1, end);
}

/** Whether a line that ends at `at` is known to be over. After a last CR, an LF may still come. */
export function isWholeLine(bytes: Uint8Array, at: number, end: number): boolean {
  return at + (bytes[at] === CR ? 1 : 0) < end;
}

/** Where the headers that start at `start` end, after their blank line, or -1. */
export function blankLineEnd(bytes: Uint8Array, start: number, end: number): number {
  for (let at = start; ; ) {
    const stop = lineEnd(bytes, at, end);
    if (!isWholeLine(bytes, stop, end)) return -1;
    const isBlank = stop === at;
    at = nextLine(bytes, stop, end);
    if (isBlank) return at;
  }
}

function kindOf(bytes: Uint8Array, start: number, end: number): Kind {
  // RFC 2774 puts this before a method.
  const from = bytes[start] === 0x4d && startsWithWord(bytes, start, end, 'm-') ? start + 2 : start;
  const isStatus = startsWithWord(bytes, from, end, 'http/');
  const wordEnd = isStatus ? from + 4 : findByte(bytes, SPACE, from, end);
  for (let at = from; at < wordEnd; at++) if (bytes[at] >= 0x61) return 'continuation';
  return isStatus ? 'response' : (FIRST_WORDS.find(bytes, from, wordEnd) ?? 'continuation');
}

/** The number that starts at `start`, or NaN. */
export function decimalAt(bytes: Uint8Array, start: number, end: number): number {
  let value = Number.NaN;
  for (let at = start; at < end && bytes[at] >= 0x30 && bytes[at] <= 0x39; at++)
    value = (value || 0) * 10 + bytes[at] - 0x30;
  return value;
}

export class Header {
  start = 0;
  nameEnd = 0;
  valueStart = 0;
  valueEnd = 0;
  /** After its line end. */
  end = 0;
}

/** Reused from message to message. */
export class Head {
  bytes: Uint8Array = Buffer.alloc(0);
  kind: Kind = 'continuation';
  start = 0;
  /** Where the text of the first line ends. */
  firstLineEnd = 0;
  /** Where the headers end: after the blank line, or before a line that is no header. */
  end = 0;
  /** Whether a blank line ended it. */
  isWhole = false;
  headerCount = 0;
  readonly headers: Header[] = [];
  /** A bit for the length of each header's name, modulo 32. */
  private nameLengths = 0;

  read(bytes: Uint8Array, start: number, end: number): void {
    this.bytes = bytes;
    this.start = start;
    this.firstLineEnd = lineEnd(bytes, start, end);
    this.kind = kindOf(bytes, start, this.firstLineEnd);
    this.headerCount = 0;
    this.nameLengths = 0;
    this.isWhole = false;
    let at = this.kind === 'continuation' ? start : nextLine(bytes, this.firstLineEnd, end);
    while (at < end && !this.isWhole) {
      const next = this.readLine(bytes, at, end);
      if (next < 0) break;
      at = next;
    }
    this.end = at;
  }

  isNamed({ start, nameEnd }: Header, name: HeaderName): boolean {
    return nameEnd - start === name.length && startsWithWord(this.bytes, start, nameEnd, name);
  }

  /** False for most names that no header has. */
  mayHave(name: HeaderName): boolean {
    return (this.nameLengths & (1 << name.length)) !== 0;
  }

  /** The last header with this name. */
  find(name: HeaderName): Header | undefined {
    if (!this.mayHave(name)) return undefined;
    for (let index = this.headerCount - 1; index >= 0; index--) {
      if (this.isNamed(this.headers[index], name)) return this.headers[index];
    }
    return undefined;
  }

  /** Gives where the next line starts, or -1 if this one is no part of the head. */
  private readLine(bytes: Uint8Array, start: number, end: number): number {
    const stop = lineEnd(bytes, start, end);
    const next = nextLine(bytes, stop, end);
    if (stop === start) {
      if (this.kind === 'continuation' && this.headerCount === 0) return -1;
      this.isWhole = isWholeLine(bytes, stop, end);
      return next;
    }
    const colon = findColon(bytes, start, stop);
    if (colon === stop || (this.kind === 'continuation' && !isToken(bytes, start, colon))) return -1;
    if (this.headerCount === this.headers.length) this.headers.push(new Header());
    const header = this.headers[this.headerCount++];
    header.start = start;
    header.nameEnd = colon;
    this.nameLengths |= 1 << (colon - start);
    header.end = next;
    header.valueEnd = stop;
    let value = colon + 1;
    while (value < stop && (bytes[value] === SPACE || bytes[value] === TAB)) value++;
    header.valueStart = value;
    return next;
  }
}

/** Where the second word of the first line starts: a request's target, or a status code. */
export function secondWord(bytes: Uint8Array, { start, firstLineEnd }: Head): number {
  return Math.min(findByte(bytes, SPACE, start, firstLineEnd) + 1, firstLineEnd);
}
