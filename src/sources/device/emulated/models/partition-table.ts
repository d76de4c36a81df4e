// Reads a disk's partitions as Linux numbers them: an MBR with its logical partitions, or a GPT.
import { type Medium, SECTOR_BYTES } from './block.ts';

/** In bytes. */
export interface Extent {
  readonly start: number;
  readonly length: number;
}

/** A SCSI disk's minor numbers have room for no more. */
export const MAX_PARTITIONS = 15;
const MBR = { entriesAt: 446, entryBytes: 16, signatureAt: 510, signature: 0xaa55 } as const;
const EXTENDED_TYPES = [0x05, 0x0f, 0x85];
const PROTECTIVE_TYPE = 0xee;
const FIRST_LOGICAL = 5;
/** All that Linux shows of an extended partition. */
const EXTENDED_BYTES = 1024;
const GPT_ENTRY_BYTES = 128;

function mbrAt(medium: Medium, at: number): (Extent & { readonly type: number })[] {
  const sector = medium.read(at, SECTOR_BYTES);
  const entries = [0, 1, 2, 3].map((slot) => sector.subarray(MBR.entriesAt + slot * MBR.entryBytes));
  // A file system's boot sector has the signature too, but code where the flags would be.
  if (sector.readUInt16LE(MBR.signatureAt) !== MBR.signature || entries.some(([flag]) => flag & 0x7f)) return [];
  return entries.map((entry) => ({
    type: entry[4],
    start: entry.readUInt32LE(8) * SECTOR_BYTES,
    length: entry.readUInt32LE(12) * SECTOR_BYTES,
  }));
}

function* logical(medium: Medium, extended: number): Generator<[number, Extent]> {
  for (let at = extended, number = FIRST_LOGICAL, left = MAX_PARTITIONS; left > 0; left--) {
    const entries = mbrAt(medium, at).filter(({ length }) => length > 0);
    const link = entries.find(({ type }) => EXTENDED_TYPES.includes(type));
    for (const each of entries) if (each !== link) yield [number++, { ...each, start: at + each.start }];
    if (!link) return;
    at = extended + link.start;
  }
}

function* gpt(medium: Medium): Generator<[number, Extent]> {
  const offsetAt = (bytes: Buffer, at: number): number => Number(bytes.readBigUInt64LE(at)) * SECTOR_BYTES;
  const header = medium.read(SECTOR_BYTES, SECTOR_BYTES);
  const [entriesAt, count] = [offsetAt(header, 72), header.readUInt32LE(80)];
  if (header.toString('latin1', 0, 8) !== 'EFI PART' || entriesAt >= 2 ** 52) return;
  for (let index = 0; index < Math.min(count, MAX_PARTITIONS); index++) {
    const entry = medium.read(entriesAt + index * GPT_ENTRY_BYTES, GPT_ENTRY_BYTES);
    const [start, last] = [offsetAt(entry, 32), offsetAt(entry, 40)];
    if (entry.subarray(0, 16).some(Boolean)) yield [index + 1, { start, length: last + SECTOR_BYTES - start }];
  }
}

/** Each with its number. They may lie beyond the disk. */
export function* partitionsOn(medium: Medium): Generator<[number, Extent]> {
  const entries = mbrAt(medium, 0);
  if (entries.some(({ type }) => type === PROTECTIVE_TYPE)) return yield* gpt(medium);
  for (const [slot, entry] of entries.entries()) {
    const isExtended = entry.length > 0 && EXTENDED_TYPES.includes(entry.type);
    yield [slot + 1, isExtended ? { ...entry, length: EXTENDED_BYTES } : entry];
    if (isExtended) yield* logical(medium, entry.start);
  }
}
