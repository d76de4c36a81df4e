// A disk's partitions, whose files come and go as its table is read again or changed with BLKPG.
import type { Members } from '../../../../protocols/devices/structs/types.ts';
import { fail, type Model } from '../model.ts';
import { type BlockDevice, SECTOR_BYTES } from './block.ts';
import { type Extent, MAX_PARTITIONS, partitionsOn } from './partition-table.ts';

const BLKPG = { add: 1, remove: 2, resize: 3 } as const;

/** Keeps the partitions of the disk at this path in `devices`. */
export function offerPartitions(disk: BlockDevice, path: string, devices: Map<string, Model>): void {
  const prefix = /\d$/.test(path) ? `${path}p` : path;
  const parts = new Map<number, BlockDevice>();
  const add = (number: number, { start, length }: Extent): void => {
    const part = disk.part(path, number, start, Math.min(length, disk.size - start));
    parts.set(number, part);
    devices.set(prefix + number, part);
  };
  const remove = (numbers: number[]): void => {
    if (numbers.some((number) => (parts.get(number) ?? fail('ENXIO')).openings > 0)) fail('EBUSY');
    for (const number of numbers) {
      parts.delete(number);
      devices.delete(prefix + number);
    }
  };
  disk.with({
    BLKRRPART() {
      remove([...parts.keys()]);
      for (const [number, extent] of partitionsOn(disk.medium))
        if (number <= MAX_PARTITIONS && extent.length > 0 && extent.start < disk.size) add(number, extent);
    },
    BLKPG({ op, data }) {
      const [number, start, length] = ['pno', 'start', 'length'].map((name) => Number((data as Members)[name]));
      if (!(number >= 1 && number <= MAX_PARTITIONS)) fail('EINVAL');
      if (op === BLKPG.remove) return remove([number]);
      const end = start + length;
      if (start < 0 || length <= 0 || end > disk.size || start % SECTOR_BYTES || length % SECTOR_BYTES) fail('EINVAL');
      const part = parts.get(number);
      if ([...parts.values()].some((other) => other !== part && other.start < end && start < other.start + other.size))
        fail('EBUSY');
      if (op === BLKPG.add) return part ? fail('EBUSY') : add(number, { start, length });
      if (op !== BLKPG.resize || (part && part.start !== start)) fail('EINVAL');
      (part ?? fail('ENXIO')).size = length;
    },
  });
}
