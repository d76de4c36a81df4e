// Where a Modbus RTU frame ends. A CRC alone would match in one place of 65,536, so the length must fit the function too.

const CRC_BYTES = 2;
const LAST_UNIT = 247;
const EXCEPTION = 0x80;

/** A length without the CRC, or the offset of a byte that counts those after it. */
type Shape = number | { readonly countAt: number };

const READ: readonly Shape[] = [6, { countAt: 2 }];
const WRITE_MANY: readonly Shape[] = [6, { countAt: 6 }];
/** The request and the response of each public function (Modbus Application Protocol 1.1b3, section 6). */
const SHAPES: Readonly<Record<number, readonly Shape[]>> = {
  1: READ,
  2: READ,
  3: READ,
  4: READ,
  5: [6],
  6: [6],
  7: [2, 3],
  8: [6],
  11: [2, 6],
  12: [2, { countAt: 2 }],
  15: WRITE_MANY,
  16: WRITE_MANY,
  17: [2, { countAt: 2 }],
  20: [{ countAt: 2 }],
  21: [{ countAt: 2 }],
  22: [8],
  23: [{ countAt: 10 }, { countAt: 2 }],
  24: [4, { countAt: 3 }],
};

function crcHolds(bytes: Uint8Array, length: number): boolean {
  let crc = 0xffff;
  for (let at = 0; at < length; at++) {
    crc ^= bytes[at];
    for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >> 1) ^ 0xa001 : crc >> 1;
  }
  return crc === 0;
}

/** The length of the frame that the bytes start with: 0 if there is none, and `unfinished` if more could make one. */
export function modbusLength(bytes: Uint8Array): number | 'unfinished' {
  if (bytes[0] > LAST_UNIT) return 0;
  if (bytes.length < 2) return 'unfinished';
  const shapes = bytes[1] & EXCEPTION ? SHAPES[bytes[1] ^ EXCEPTION] && [3] : SHAPES[bytes[1]];
  const lengths = (shapes ?? []).map(
    (shape) => CRC_BYTES + (typeof shape === 'number' ? shape : shape.countAt + 1 + (bytes[shape.countAt] ?? 0)),
  );
  const found = Math.max(0, ...lengths.filter((length) => length <= bytes.length && crcHolds(bytes, length)));
  if (found === 0) return lengths.some((length) => length > bytes.length) ? 'unfinished' : 0;
  // A frame whose last byte is 0 has a good CRC one byte early too. Only the next byte, or a gap, can tell.
  return found === bytes.length && lengths.includes(found + 1) ? 0 : found;
}
