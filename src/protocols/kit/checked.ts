// The fields of a checksum that is validated only on request.
import { uint16 } from './bytes.ts';
import { addToChecksum, finishChecksum } from './checksum.ts';
import { derived, HEX, where } from './declare.ts';
import { expert } from './expert.ts';
import type { ComputedField } from './field.ts';
import type { Layer } from './packet.ts';
import { ChecksumStatus } from './registered-numbers.ts';
import { hexNumber } from './text.ts';
import { CHECKSUM_STATUS } from './value-strings.ts';

/** For `layer.checksum`. */
export const UNVERIFIED = -1;
/** Added to it where the sender left the sum to its hardware, and stored only that of the pseudo-header. */
const PARTIAL = 0x10000;

/** What the checksum at `at` should be, for bytes that follow `sum`. */
export function rightChecksum(sum: number, bytes: Uint8Array, start: number, at: number, end: number): number {
  return finishChecksum(addToChecksum(addToChecksum(sum, bytes, start, at), bytes, at + 2, end));
}

/** `layer.checksum` for TCP or UDP that ends at `wireEnd`. */
export function transportChecksum(layer: Layer, protocol: number, offset: number, wireEnd: number): number {
  const { bytes, start, end, packet } = layer;
  if (end < wireEnd || start + offset + 2 > wireEnd || packet.fragmented) return UNVERIFIED;
  const { bytes: header, source, destination, width } = packet.addresses;
  const addresses = addToChecksum(
    addToChecksum(0, header, source, source + width),
    header,
    destination,
    destination + width,
  );
  const pseudoHeader = addresses + protocol + wireEnd - start;
  const right = rightChecksum(pseudoHeader, bytes, start, start + offset, wireEnd);
  const stored = uint16(bytes, start + offset);
  return stored !== right && stored === (finishChecksum(pseudoHeader) ^ 0xffff) ? right + PARTIAL : right;
}

/** 0 and 0xffff are the same sum. */
export function hasBadChecksum({ bytes, start, checksum }: Layer, offset: number): boolean {
  return checksum !== UNVERIFIED && checksum < PARTIAL && checksum % 0xffff !== uint16(bytes, start + offset) % 0xffff;
}

/** `special` gives a status that needs no sum, if there is one. */
export function checksumFields(
  prefix: string,
  badName: string,
  offset: number,
  special?: (layer: Layer) => number | undefined,
): ComputedField[] {
  const isCaptured = ({ start, end }: Layer): boolean => start + offset + 2 <= end;
  const isChecked = (layer: Layer): boolean => isCaptured(layer) && layer.checksum !== UNVERIFIED;
  const status = (_: unknown, layer: Layer): number | undefined => {
    if (!isCaptured(layer)) return undefined;
    if (!isChecked(layer)) return special?.(layer) ?? ChecksumStatus.unverified;
    return hasBadChecksum(layer, offset) ? ChecksumStatus.bad : ChecksumStatus.good;
  };
  const right = (_: unknown, { checksum }: Layer): number => checksum & 0xffff;
  const bad = (layer: Layer): string | false =>
    hasBadChecksum(layer, offset) && `Bad checksum [should be ${hexNumber(layer.checksum, 4)}]`;
  const partial = `Partial (pseudo header) checksum (likely caused by "${prefix.toUpperCase()} checksum offload")`;
  const isPartial = ({ checksum }: Layer): boolean => checksum >= PARTIAL;
  const checked = [
    derived(`${prefix}.checksum_calculated`, 'Calculated Checksum', 'uint16', right, HEX),
    expert(`${prefix}.${badName}`, 'Bad checksum', 'Error', 'Checksum', bad),
    ...(prefix === 'ip' ? [] : [expert(`${prefix}.checksum.partial`, partial, 'Note', 'Checksum', isPartial)]),
  ];
  return [
    derived(`${prefix}.checksum.status`, 'Checksum Status', 'uint8', status, CHECKSUM_STATUS),
    ...checked.map((field) => where(isChecked, field)),
  ];
}
