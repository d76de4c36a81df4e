import { putHex, type TextWriter, written } from '../../support/text-writer.ts';
import { int32, uint16 } from './bytes.ts';

const COLON = 0x3a;
const [IPV4_BYTES, IPV6_BYTES] = [16, 40];
/** Each number with the dot after it, from the low byte up. */
const OCTETS = new Int32Array(256).map((_, octet) => {
  let word = 0x2e;
  for (let rest = octet; rest > 0 || word === 0x2e; rest = (rest / 10) | 0) word = (word << 8) | (0x30 + (rest % 10));
  return word;
});

function writeEther(out: TextWriter, bytes: Uint8Array, at = 0, length = 6): void {
  out.hexBytes(bytes, at, Math.min(at + length, bytes.length), COLON);
}

function putOctet(view: DataView, at: number, octet: number): number {
  const word = OCTETS[octet & 0xff];
  view.setInt32(at, word, true);
  return (at + 4 - (Math.clz32(word) >> 3)) | 0;
}

export function writeIpv4(out: TextWriter, address: number): void {
  let at = out.room(IPV4_BYTES);
  const { view } = out;
  at = putOctet(view, at, address >> 24);
  at = putOctet(view, at, address >> 16);
  at = putOctet(view, at, address >> 8);
  out.length = putOctet(view, at, address) - 1;
}

/** The text form of RFC 5952, with the dotted tail that inet_ntop(3) gives to embedded IPv4 addresses. */
export function writeIpv6(out: TextWriter, bytes: Uint8Array, from = 0): void {
  let gapStart = -1;
  let gapLength = 1;
  for (let index = 0, run = 0; index < 8; index++) {
    run = uint16(bytes, from + 2 * index) === 0 ? run + 1 : 0;
    if (run <= gapLength) continue;
    gapStart = index + 1 - run;
    gapLength = run;
  }
  if (gapStart === 0 && (gapLength === 6 || (gapLength === 5 && uint16(bytes, from + 10) === 0xffff))) {
    out.text(gapLength === 5 ? '::ffff:' : '::');
    writeIpv4(out, int32(bytes, from + 12));
    return;
  }
  let at = out.room(IPV6_BYTES);
  const { view } = out;
  for (let index = 0; index < 8; index++) {
    if (index > 0 || gapStart === 0) view.setUint8(at++, COLON);
    if (index === gapStart) index += gapLength - 1;
    else at = putHex(view, at, uint16(bytes, from + 2 * index));
  }
  if (gapStart + gapLength === 8) view.setUint8(at++, COLON);
  out.length = at;
}

/** An IPv4, IPv6 or link-layer address, told apart by its length. */
export function writeAddress(out: TextWriter, bytes: Uint8Array, at: number, length: number): void {
  if (length === 4) writeIpv4(out, int32(bytes, at));
  else if (length === 16) writeIpv6(out, bytes, at);
  else writeEther(out, bytes, at, length);
}

export function formatEther(bytes: Uint8Array, at = 0, length = 6): string {
  return written(writeEther, bytes, at, length);
}

export function formatIpv4(address: number): string {
  return `${address >>> 24}.${(address >>> 16) & 0xff}.${(address >>> 8) & 0xff}.${address & 0xff}`;
}

export function formatIpv6(bytes: Uint8Array, at = 0): string {
  return written(writeIpv6, bytes, at);
}
