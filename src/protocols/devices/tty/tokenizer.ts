// Cuts a terminal's bytes into text, control characters and escape sequences: ECMA-48's grammar, with the Linux
// console's unterminated sequences. ESC always starts a token, so a string's ST is a token of its own, and the end of
// a buffer can be understood without reading the rest. dissectors/tty_tokens.lua is its twin.

export const BEL = 0x07;
export const CAN = 0x18;
export const SUB = 0x1a;
export const ESC = 0x1b;
export const DEL = 0x7f;
export const CSI = 0x9b;

/** Only this much of one sequence is carried between frames, or read for its parameters. */
export const MAX_SEQUENCE_BYTES = 256;

export type TokenKind =
  /** Printable characters in valid UTF-8. */
  | 'text'
  /** Bytes that stand for one U+FFFD. */
  | 'invalid'
  | 'control'
  /** ESC, any intermediates and a final byte. In input, a key with Alt. */
  | 'escape'
  | 'csi'
  /** OSC, DCS, SOS, PM or APC, with its BEL but without its ST. */
  | 'string'
  /** Of a fixed length: ESC [ [ x, ESC ] P nrrggbb, ESC ] R, and in input ESC O x and ESC [ M bxy. */
  | 'fixed'
  /** A sequence that something broke off. */
  | 'cancelled'
  /** The start of a character or sequence that runs to the end of the bytes. */
  | 'unfinished';

/** `settled` is input that nothing continues. */
export type Stream = 'output' | 'input' | 'settled';

const code = (character: string): number => character.charCodeAt(0);
const BRACKET = code('[');
const OSC = code(']');
const DCS = code('P');
const SS3 = code('O');
const STRING_OPENERS = [...']PX^_'].map(code);
/** What follows ESC ] or ESC P in a terminal's answer. Anything else makes them keys with Alt. */
const ANSWER_START = /[\d>!]/;
const HEX_DIGIT = /[\da-f]/i;
const PALETTE_DIGITS = 7;
const MOUSE_BYTES = 3;

export const isContinuation = (byte: number): boolean => (byte & 0xc0) === 0x80;
export const isControl = (byte: number): boolean => byte < 0x20 || byte === DEL;

function utf8Length(lead: number): number {
  if (lead < 0xc2 || lead > 0xf4) return 0;
  return lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
}

/** Unicode's table 3-7: after four lead bytes, the second byte's range is narrower. */
function fitsSecond(lead: number, byte: number): boolean {
  const low = lead === 0xe0 ? 0xa0 : lead === 0xf0 ? 0x90 : 0x80;
  const high = lead === 0xed ? 0x9f : lead === 0xf4 ? 0x8f : 0xbf;
  return byte >= low && byte <= high;
}

export class Tokenizer {
  kind: TokenKind = 'text';
  start = 0;
  end = 0;

  constructor(
    readonly bytes: Buffer,
    readonly stream: Stream,
  ) {}

  /** Moves to the next token. False at the end of the bytes. */
  next(): boolean {
    if (this.end >= this.bytes.length) return false;
    this.scan(this.end);
    if (this.kind === 'text') this.extendText();
    return true;
  }

  /** Where the unfinished character or sequence at the end starts; the length if there is none. */
  unfinishedStart(): number {
    const { bytes } = this;
    this.end = 0;
    for (const last of [bytes.lastIndexOf(ESC), bytes.lastIndexOf(CSI), bytes.length - 1]) {
      if (last < this.end) continue;
      let from = last;
      while (from > this.end && from > last - 3 && isContinuation(bytes[from])) from--;
      for (this.end = from; this.end <= last; ) this.scan(this.end);
      if (this.kind === 'unfinished') return this.start;
    }
    return bytes.length;
  }

  private found(kind: TokenKind, end: number): void {
    this.kind = kind;
    this.end = end;
  }

  private unfinished(): void {
    this.found('unfinished', this.bytes.length);
  }

  /** Reads one character or sequence. */
  private scan(at: number): void {
    const byte = this.bytes[at];
    this.start = at;
    if (byte === ESC) this.stream === 'output' ? this.escape(at + 1) : this.inputEscape(at + 1);
    else if (byte === CSI) this.controlSequence(at + 1);
    else if (byte === 0xc2 && this.bytes[at + 1] === CSI) this.controlSequence(at + 2);
    else if (byte < 0x80) this.found(isControl(byte) ? 'control' : 'text', at + 1);
    else this.character(at);
  }

  private character(at: number): void {
    const { bytes } = this;
    const length = utf8Length(bytes[at]);
    let end = at + 1;
    while (end < at + length && (end === at + 1 ? fitsSecond(bytes[at], bytes[end]) : isContinuation(bytes[end])))
      end++;
    if (end === at + length) this.found(bytes[at] === 0xc2 && bytes[at + 1] < 0xa0 ? 'control' : 'text', end);
    else if (length > 0 && end === bytes.length) this.unfinished();
    else this.found('invalid', end);
  }

  private extendText(): void {
    const { bytes } = this;
    let at = this.end;
    while (at < bytes.length && !isControl(bytes[at])) {
      if (bytes[at] < 0x80) {
        at++;
        continue;
      }
      this.character(at);
      if (this.kind !== 'text') break;
      at = this.end;
    }
    this.found('text', at);
  }

  /** In output, other controls act in the middle of a sequence, which then goes on. */
  private breaksOff(byte: number): boolean {
    return byte > DEL || byte === ESC || byte === CAN || byte === SUB || (this.stream !== 'output' && isControl(byte));
  }

  /** Ends the token at the first byte that is `lowestFinal` or above. */
  private toFinal(kind: TokenKind, from: number, lowestFinal: number): void {
    const { bytes } = this;
    let at = from;
    while (at < bytes.length && !this.breaksOff(bytes[at]) && (bytes[at] < lowestFinal || bytes[at] === DEL)) at++;
    if (at === bytes.length) this.unfinished();
    else if (this.breaksOff(bytes[at])) this.found('cancelled', at);
    else this.found(kind, at + 1);
  }

  private escape(at: number): void {
    const byte = this.bytes[at];
    if (byte === BRACKET) this.controlSequence(at + 1);
    else if (byte === OSC && this.bytes[at + 1] === code('R')) this.found('fixed', at + 2);
    else if (byte === OSC && this.bytes[at + 1] === code('P')) this.palette(at + 2);
    else if (STRING_OPENERS.includes(byte)) this.controlString(at + 1);
    else this.toFinal('escape', at, 0x30);
  }

  private inputEscape(at: number): void {
    const { bytes } = this;
    const byte = bytes[at];
    const mayOpen = byte === SS3 || byte === OSC || byte === DCS;
    if (this.stream === 'input' && at + Number(mayOpen) === bytes.length) this.unfinished();
    else if (at === bytes.length || byte === ESC || byte > DEL) this.found('control', at);
    else if (byte === BRACKET) this.controlSequence(at + 1);
    else if (byte === SS3 && bytes[at + 1] >= 0x40 && bytes[at + 1] < DEL) this.found('fixed', at + 2);
    else if (mayOpen && byte !== SS3 && ANSWER_START.test(String.fromCharCode(bytes[at + 1])))
      this.controlString(at + 1);
    else this.found('escape', at + 1);
  }

  private controlSequence(at: number): void {
    const byte = this.bytes[at];
    if (byte === BRACKET) this.toFinal('fixed', at + 1, 0x20);
    else if (byte === code('M') && this.stream !== 'output') this.counted(at + 1, MOUSE_BYTES, (next) => next >= 0x20);
    else this.toFinal('csi', at, 0x40);
  }

  private palette(at: number): void {
    this.counted(at, PALETTE_DIGITS, (byte) => HEX_DIGIT.test(String.fromCharCode(byte)));
  }

  private counted(from: number, count: number, fits: (byte: number) => boolean): void {
    let at = from;
    while (at < from + count && at < this.bytes.length && fits(this.bytes[at])) at++;
    if (at === from + count) this.found('fixed', at);
    else if (at === this.bytes.length) this.unfinished();
    else this.found('cancelled', at);
  }

  private controlString(from: number): void {
    const { bytes } = this;
    let at = from;
    while (at < bytes.length && bytes[at] !== BEL && (bytes[at] >= DEL || !this.breaksOff(bytes[at]))) at++;
    if (at === bytes.length) this.unfinished();
    else if (bytes[at] === BEL) this.found('string', at + 1);
    else this.found(bytes[at] === ESC ? 'string' : 'cancelled', at);
  }
}
