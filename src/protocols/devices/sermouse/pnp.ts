// The block that a Plug and Play serial device sends after its legacy ID.

/** In the 6-bit form no byte looks like a Microsoft header, and text is ASCII minus 0x20. */
export type PnpForm = '6-bit' | '7-bit';

/** The optional fields, in their order. A backslash leads each. */
export const PNP_OPTIONAL_FIELDS = ['serial', 'class', 'compatible', 'name'] as const;

export type PnpIdentity = { readonly id: string } & Readonly<
  Partial<Record<(typeof PNP_OPTIONAL_FIELDS)[number], string>>
>;

export interface PnpBlock extends PnpIdentity {
  /** In hundredths. */
  readonly revision: number;
  /** Absent where the block has no checksum. */
  readonly checksumGood?: boolean;
}

/** What a match gives when only further bytes can settle it. */
export const UNDECIDED = -1;

const OPENER = 0x28;
const CLOSER = 0x29;
const SIX_BIT_OFFSET = 0x20;
const REVISION = 100;
const TEXT_START = 3;
const ID_END = TEXT_START + 7;
const MAX_BYTES = 256;
const HEADER_BIT = 0x40;

const isVendorLetter = (code: number): boolean => code >= 0x40 && code <= 0x5f;
const isAlphanumeric = (code: number): boolean => /[0-9A-Za-z]/.test(String.fromCharCode(code));
const checksumOf = (bytes: readonly number[]): string =>
  (bytes.reduce((sum, byte) => sum + byte) & 0xff).toString(16).toUpperCase().padStart(2, '0');

/** What must be added to the bytes of the block that this byte opens, to make ASCII; undefined if it opens none. */
function offsetAfter(opener: number): number | undefined {
  const offset = OPENER - (opener & 0x7f);
  return offset === 0 || offset === SIX_BIT_OFFSET ? offset : undefined;
}

function fitsAt(index: number, byte: number, offset: number): boolean {
  if (index < TEXT_START) return byte < HEADER_BIT;
  if (offset !== 0 && byte >= (index < ID_END ? HEADER_BIT : 0x7f - offset)) return false;
  if (index < TEXT_START + 3) return isVendorLetter(byte + offset);
  return index < ID_END ? isAlphanumeric(byte + offset) : byte + offset >= 0x20;
}

/**
 * The length of the block at `at`, 0 if there is none, or `UNDECIDED`. `last` says that no more bytes will come.
 * Sound motion cannot look like a block's first ten bytes, so one that breaks off after them still counts.
 * QEMU's mouse has small letters in a 6-bit block. They look like headers, so they count only if the block closes.
 */
export function matchPnp(bytes: Uint8Array, at: number, last: boolean): number {
  const offset = offsetAfter(bytes[at]);
  if (offset === undefined) return 0;
  let length = 1;
  let firstHeader = MAX_BYTES;
  for (; length < MAX_BYTES; length++) {
    const hasRunOut = at + length === bytes.length;
    if (hasRunOut && !last) return UNDECIDED;
    const byte = bytes[at + length] & 0x7f;
    if (hasRunOut || !fitsAt(length, byte, offset)) break;
    if (offset !== 0 && byte >= HEADER_BIT) firstHeader = Math.min(firstHeader, length);
    if (length < ID_END || byte + offset !== CLOSER) continue;
    // Motion can hold a closer, but hardly two hex digits before it as well.
    const checksum = String.fromCharCode(...[2, 1].map((back) => (bytes[at + length - back] & 0x7f) + offset));
    if (firstHeader > length || /^[\dA-F]{2}$/.test(checksum)) return length + 1;
    break;
  }
  return length >= ID_END ? Math.min(length, firstHeader) : 0;
}

/** The fields of the block that `data` holds, if it is one. */
export function parsePnp(data: Uint8Array): PnpBlock | undefined {
  const offset = offsetAfter(data[0]);
  if (offset === undefined || data.length < ID_END) return undefined;
  const bytes = Array.from(data.subarray(0, MAX_BYTES), (byte) => byte & 0x7f);
  const text = String.fromCharCode(...bytes.map((byte) => byte + offset)).replace(/[^ -~]/g, '?');
  const isClosed = text.length > ID_END && text.endsWith(')');
  const hasChecksum = isClosed && text.length >= ID_END + 3;
  const optional = text.slice(ID_END, text.length - (hasChecksum ? 3 : Number(isClosed))).split('\\');
  return {
    revision: bytes[1] * 64 + bytes[2],
    id: text.slice(TEXT_START, ID_END),
    ...Object.fromEntries(PNP_OPTIONAL_FIELDS.map((name, index) => [name, optional[index + 1] || undefined])),
    checksumGood: hasChecksum ? checksumOf(bytes.toSpliced(-3, 2)) === text.slice(-3, -1).toUpperCase() : undefined,
  };
}

/** The text must be in upper case, which is all that the 6-bit form can carry. */
export function encodePnp(identity: PnpIdentity, form: PnpForm): number[] {
  const offset = form === '6-bit' ? SIX_BIT_OFFSET : 0;
  const encode = (text: string): number[] => [...Buffer.from(text)].map((code) => code - offset);
  const fields = [identity.id, ...PNP_OPTIONAL_FIELDS.map((name) => identity[name] ?? '')].join('\\');
  const body = [OPENER - offset, REVISION >> 6, REVISION & 0x3f, ...encode(fields)];
  return [...body, ...encode(checksumOf([...body, CLOSER - offset])), CLOSER - offset];
}
