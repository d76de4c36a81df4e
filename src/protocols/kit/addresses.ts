import { uint16 } from './bytes.ts';

const HEX_PAIRS = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, '0'));

export function formatEther(bytes: Uint8Array, at = 0, length = 6): string {
  const end = Math.min(at + length, bytes.length);
  let text = at < end ? HEX_PAIRS[bytes[at]] : '';
  for (let index = at + 1; index < end; index++) text += `:${HEX_PAIRS[bytes[index]]}`;
  return text;
}

export function formatIpv4(address: number): string {
  return `${address >>> 24}.${(address >>> 16) & 0xff}.${(address >>> 8) & 0xff}.${address & 0xff}`;
}

/** The text form of RFC 5952, with the dotted tail that inet_ntop(3) gives to embedded IPv4 addresses. */
export function formatIpv6(bytes: Uint8Array, at = 0): string {
  const groups = Array.from({ length: 8 }, (_, index) => uint16(bytes, at + 2 * index));
  let [gapStart, gapLength] = [0, 0];
  for (let index = 0, run = 0; index < 8; index++) {
    run = groups[index] === 0 ? run + 1 : 0;
    if (run > gapLength) [gapStart, gapLength] = [index + 1 - run, run];
  }
  if (gapStart === 0 && (gapLength === 6 || (gapLength === 5 && groups[5] === 0xffff))) {
    return `::${gapLength === 5 ? 'ffff:' : ''}${formatIpv4((groups[6] << 16) | groups[7])}`;
  }
  const text = groups.map((group) => group.toString(16));
  if (gapLength < 2) return text.join(':');
  return `${text.slice(0, gapStart).join(':')}::${text.slice(gapStart + gapLength).join(':')}`;
}
