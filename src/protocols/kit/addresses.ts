import { type TextWriter, written } from '../../support/text-writer.ts';
import { uint16, uint32 } from './bytes.ts';

const [DOT, COLON] = [0x2e, 0x3a];

function writeEther(out: TextWriter, bytes: Uint8Array, at = 0, length = 6): void {
  out.hexBytes(bytes, at, Math.min(at + length, bytes.length), COLON);
}

export function writeIpv4(out: TextWriter, address: number): void {
  let at = out.room(16);
  const { bytes } = out;
  for (let shift = 24; shift >= 0; shift -= 8) {
    const part = (address >>> shift) & 0xff;
    if (part >= 100) bytes[at++] = part >= 200 ? 0x32 : 0x31;
    if (part >= 10) bytes[at++] = 0x30 + (((part / 10) | 0) % 10);
    bytes[at++] = 0x30 + (part % 10);
    bytes[at++] = DOT;
  }
  out.length = at - 1;
}

/** The text form of RFC 5952, with the dotted tail that inet_ntop(3) gives to embedded IPv4 addresses. */
export function writeIpv6(out: TextWriter, bytes: Uint8Array, at = 0): void {
  let gapStart = -1;
  let gapLength = 1;
  for (let index = 0, run = 0; index < 8; index++) {
    run = uint16(bytes, at + 2 * index) === 0 ? run + 1 : 0;
    if (run <= gapLength) continue;
    gapStart = index + 1 - run;
    gapLength = run;
  }
  if (gapStart === 0 && (gapLength === 6 || (gapLength === 5 && uint16(bytes, at + 10) === 0xffff))) {
    out.text(gapLength === 5 ? '::ffff:' : '::');
    writeIpv4(out, uint32(bytes, at + 12));
    return;
  }
  for (let index = 0; index < 8; index++) {
    if (index > 0 || gapStart === 0) out.byte(COLON);
    if (index === gapStart) index += gapLength - 1;
    else out.hex(uint16(bytes, at + 2 * index));
  }
  if (gapStart + gapLength === 8) out.byte(COLON);
}

/** An IPv4, IPv6 or link-layer address, told apart by its length. */
export function writeAddress(out: TextWriter, bytes: Uint8Array, at: number, length: number): void {
  if (length === 4) writeIpv4(out, uint32(bytes, at));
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
