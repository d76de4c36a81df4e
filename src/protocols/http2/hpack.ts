// Header compression (RFC 7541). Names and values have one character for each byte.
import { asBuffer } from '../kit/bytes.ts';
import { decodeHuffman } from './huffman.ts';

const DEFAULT_TABLE_BYTES = 4096;
const MAX_TABLE_BYTES = 1 << 20;
const ENTRY_OVERHEAD = 32;
/** A byte can stand for a header of any size, so what one frame gives is limited. */
const MAX_LIST_BYTES = 1 << 20;

export const Representation = { indexed: 0, incremental: 1, plain: 2, neverIndexed: 3, sizeUpdate: 4 } as const;

interface Entry {
  readonly name: string;
  readonly value: string;
}

export interface Header extends Entry {
  readonly representation: number;
  /** 0 for a new name. In a size update, the size. */
  readonly index: number;
}

/** What Wireshark shows for an entry that was made before the capture began. */
export const UNKNOWN: Entry = { name: '<unknown>', value: '' };

/** Appendix A. */
export const STATIC_TABLE: readonly Entry[] =
  `:authority|:method=GET|:method=POST|:path=/|:path=/index.html|:scheme=http
:scheme=https|:status=200|:status=204|:status=206|:status=304|:status=400|:status=404|:status=500|accept-charset
accept-encoding=gzip, deflate|accept-language|accept-ranges|accept|access-control-allow-origin|age|allow|authorization
cache-control|content-disposition|content-encoding|content-language|content-length|content-location|content-range
content-type|cookie|date|etag|expect|expires|from|host|if-match|if-modified-since|if-none-match|if-range
if-unmodified-since|last-modified|link|location|max-forwards|proxy-authenticate|proxy-authorization|range|referer
refresh|retry-after|server|set-cookie|strict-transport-security|transfer-encoding|user-agent|vary|via|www-authenticate`
    .split(/[|\n]/)
    .map((text) => text.split('='))
    .map(([name, value = '']) => ({ name, value }));

const sizeOf = ({ name, value }: Entry): number => name.length + value.length + ENTRY_OVERHEAD;

/** Decodes the header blocks that one end sends. */
export class HeaderDecoder {
  /** Whether the last `decode` met bytes that are no HPACK, or passed the limit. */
  hasFailed = false;
  /** Oldest first. Those before `oldest` are evicted. */
  private entries: Entry[] = [];
  private oldest = 0;
  private size = 0;
  private capacity = DEFAULT_TABLE_BYTES;
  /** Where the reading is. It is past the end after a read that lacked bytes. */
  private at = 0;

  /** Adds the whole headers to `list`, and gives where the first incomplete one starts. */
  decode(bytes: Uint8Array, start: number, end: number, list: Header[]): number {
    this.hasFailed = false;
    this.at = start;
    for (let total = 0; this.at < end; ) {
      const from = this.at;
      const header = this.readHeader(bytes, end);
      if (!header) return from;
      total += sizeOf(header);
      if (total <= MAX_LIST_BYTES) list.push(header);
      else this.hasFailed = true;
    }
    return end;
  }

  /** For when a block was missed: the indexes have then moved, and an unknown header is better than a wrong one. */
  forget(): void {
    this.entries = [];
    this.oldest = 0;
    this.size = 0;
  }

  private readHeader(bytes: Uint8Array, end: number): Header | undefined {
    const first = bytes[this.at];
    const index = this.readInteger(bytes, end, first & 0x80 ? 0x7f : first & 0x40 ? 0x3f : first & 0x20 ? 0x1f : 0xf);
    this.hasFailed ||= first === 0x80;
    if (this.at > end || first === 0x80) return undefined;
    if (first & 0x80) {
      const { name, value } = this.lookUp(index);
      return { name, value, representation: Representation.indexed, index };
    }
    if ((first & 0x60) === 0x20) {
      this.capacity = Math.min(index, MAX_TABLE_BYTES);
      this.evict();
      return { name: '', value: '', representation: Representation.sizeUpdate, index };
    }
    // Nothing is decoded until all of it is there, since a long header may come in many pieces.
    const strings = this.at;
    for (let left = index === 0 ? 2 : 1; left > 0; left--) this.skipString(bytes, end);
    if (this.at > end) return undefined;
    this.at = strings;
    const name = index === 0 ? this.readString(bytes, end) : this.lookUp(index).name;
    const value = this.readString(bytes, end);
    this.hasFailed ||= name === undefined || value === undefined;
    if (name === undefined || value === undefined) return undefined;
    const { incremental, neverIndexed, plain } = Representation;
    const representation = first & 0x40 ? incremental : first & 0x10 ? neverIndexed : plain;
    const header = { name, value, representation, index };
    if (representation === incremental) this.insert(header);
    return header;
  }

  private readInteger(bytes: Uint8Array, end: number, mask: number): number {
    if (this.at++ >= end) return 0;
    let value = bytes[this.at - 1] & mask;
    for (let shift = 0, goesOn = value === mask; goesOn; shift += 7) {
      if (shift > 21) {
        this.hasFailed = true;
        this.at = end;
      }
      if (this.at++ >= end) return 0;
      value += (bytes[this.at - 1] & 0x7f) << shift;
      goesOn = bytes[this.at - 1] >= 0x80;
    }
    return value;
  }

  /** Gives where its bytes start. */
  private skipString(bytes: Uint8Array, end: number): number {
    const length = this.readInteger(bytes, end, 0x7f);
    this.at += length;
    return this.at - length;
  }

  private readString(bytes: Uint8Array, end: number): string | undefined {
    const isCoded = bytes[this.at] >= 0x80;
    const start = this.skipString(bytes, end);
    return isCoded ? decodeHuffman(bytes, start, this.at) : asBuffer(bytes).toString('latin1', start, this.at);
  }

  private lookUp(index: number): Entry {
    if (index <= STATIC_TABLE.length) return STATIC_TABLE[index - 1];
    const place = this.entries.length - (index - STATIC_TABLE.length);
    return place >= this.oldest ? this.entries[place] : UNKNOWN;
  }

  private insert(entry: Entry): void {
    this.entries.push(entry);
    this.size += sizeOf(entry);
    this.evict();
  }

  private evict(): void {
    while (this.size > this.capacity) this.size -= sizeOf(this.entries[this.oldest++]);
    if (2 * this.oldest <= this.entries.length) return;
    this.entries = this.entries.slice(this.oldest);
    this.oldest = 0;
  }
}
