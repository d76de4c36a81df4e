import { hasGoodCrc, possibleEnds } from '../../../protocols/modbus/message-ends.ts';

const LAST_UNIT = 247;

/**
 * The length of the Modbus RTU frame that the bytes start with: 0 if there is none, and `unfinished` if more could make
 * one. A CRC alone would match in one place of 65,536, so the length must fit the function too.
 */
export function modbusLength(bytes: Uint8Array): number | 'unfinished' {
  if (bytes[0] > LAST_UNIT) return 0;
  if (bytes.length < 2) return 'unfinished';
  const lengths = possibleEnds(bytes, 0, bytes.length);
  const found = Math.max(0, ...lengths.filter((length) => length <= bytes.length && hasGoodCrc(bytes, 0, length)));
  if (found === 0) return lengths.some((length) => length > bytes.length) ? 'unfinished' : 0;
  // A frame whose last byte is 0 has a good CRC one byte early too. Only the next byte, or a gap, can tell.
  return found === bytes.length && lengths.includes(found + 1) ? 0 : found;
}
