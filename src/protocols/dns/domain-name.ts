// Domain names as RFC 1035 writes them, in DNS and in DHCP options.
import { PRINTABLE, type TextWriter } from '../../support/text-writer.ts';
import { unprintable, viewOf } from '../../support/views.ts';
import { type Cursor, custom, type Part } from '../kit/layout.ts';

const POINTER = 0xc0;
const [DOT, FOUR_DOTS] = [0x2e, 0x2e2e_2e2e];
const MAX_NAME_BYTES = 255;
const MAX_POINTERS = 255;
const ESCAPES: Readonly<Record<string, string>> = { 7: 'a', 8: 'b', 9: 't', 10: 'n', 11: 'v', 12: 'f', 13: 'r' };

/** Where compression pointers count from. */
export interface NameContext {
  readonly origin: number;
}

const joined = Buffer.alloc(MAX_NAME_BYTES + 64);
const joinedView = viewOf(joined);

/** The latest name that was scanned. One object serves for all, since most names are only passed over. */
export class DomainName {
  /** How many bytes it takes where it stands, or -1 if it is cut short or malformed. */
  wireLength = 0;
  private length = 0;
  /** What Wireshark shows in place of the labels. */
  private standIn: string | undefined;

  scan({ bytes, at: start, limit, context }: Cursor<NameContext>, keepsText: boolean): this {
    const view = viewOf(bytes);
    this.wireLength = -1;
    this.standIn = undefined;
    let length = 0;
    let firstPointerEnd = -1;
    for (let at = start, pointers = 0; at < limit; ) {
      const size = bytes[at++];
      if (size >= POINTER && at < limit) {
        if (firstPointerEnd < 0) firstPointerEnd = at + 1;
        at = context.origin + (((size - POINTER) << 8) | bytes[at]);
        if (++pointers <= MAX_POINTERS) continue;
        this.standIn = '<Name contains a pointer that loops>';
      } else if (size >= 64 || at + size > limit) break;
      else if (size > 0) {
        if (length + size >= MAX_NAME_BYTES) this.standIn = '<Name too long>';
        else {
          if (length > 0) joined[length++] = DOT;
          if (keepsText) copyLabel(bytes, view, at, size, length);
          length += size;
        }
        at += size;
        continue;
      } else if (length === 0) this.standIn = '<Root>';
      this.wireLength = (firstPointerEnd < 0 ? at : firstPointerEnd) - start;
      break;
    }
    this.length = length;
    return this;
  }

  /** The length of its text before anything is escaped. */
  get textLength(): number {
    return this.standIn?.length ?? this.length;
  }

  get text(): string {
    if (this.standIn !== undefined) return this.standIn;
    let faults = 0;
    joinedView.setInt32(this.length, FOUR_DOTS);
    for (let at = 0; at < this.length; at += 4) faults |= unprintable(joinedView.getInt32(at, true));
    if (faults === 0) return joined.toString('latin1', 0, this.length);
    // biome-ignore lint/suspicious/noControlCharactersInRegex: they are what is escaped
    return joined.toString('utf8', 0, this.length).replace(/[\x00-\x1f\x7f]/g, escapeControl);
  }

  /** A space and its text, for a summary line. */
  writeAsWord(out: TextWriter): void {
    out.byte(0x20);
    if (this.standIn !== undefined || !out.printableBytes(joinedView, 0, this.length)) out.text(this.text, PRINTABLE);
  }
}

/** By words, where the buffer has bytes to spare for the last. */
function copyLabel(bytes: Uint8Array, view: DataView, at: number, size: number, to: number): void {
  if (at + size + 3 > bytes.length) joined.set(bytes.subarray(at, at + size), to);
  else for (let done = 0; done < size; done += 4) joinedView.setInt32(to + done, view.getInt32(at + done, true), true);
}

function escapeControl(character: string): string {
  const code = character.charCodeAt(0);
  return `\\${ESCAPES[code] ?? code.toString(8).padStart(3, '0')}`;
}

const latest = new DomainName();

/** Scans the name at the cursor, which must be followed by `following` more bytes, and stays where it is. */
export function scanName(cursor: Cursor<NameContext>, keepsText: boolean, following = 0): DomainName {
  const { wireLength } = latest.scan(cursor, keepsText);
  cursor.need(wireLength < 0 ? wireLength : wireLength + following);
  return latest;
}

export function domainName(name: string, title: string): Part<NameContext> {
  return custom<NameContext>(name, title, 'string', (cursor, field) => {
    const isWanted = cursor.out.wants(field);
    const found = scanName(cursor, isWanted);
    cursor.give(field, isWanted ? found.text : '', found.wireLength);
  });
}
