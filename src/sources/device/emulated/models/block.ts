import type { Members } from '../../../../protocols/devices/structs/types.ts';
import type { SysfsEntry } from '../../../../tracer/sandbox/overlay.ts';
import {
  accepted,
  fail,
  type Handlers,
  type Model,
  numbered,
  type OpenFile,
  seekWithin,
  setting,
  type World,
} from '../model.ts';

export const SECTOR_BYTES = 512;
export const PAGE_BYTES = 4096;
export const BLOCK_SIZES = [512, 1024, 2048, 4096];

const BLANK_PAGE = Buffer.alloc(PAGE_BYTES);

/** Bytes that are zero until they are written. Pages of zeros take no memory. */
export class Medium {
  private readonly pages = new Map<number, Buffer>();

  read(offset: number, length: number): Buffer {
    const bytes = Buffer.alloc(length);
    this.eachPage(offset, length, (index, inPage, done) => this.pages.get(index)?.copy(bytes, done, inPage));
    return bytes;
  }

  write(offset: number, data: Uint8Array): void {
    this.eachPage(offset, data.length, (index, inPage, done) => {
      this.put(index, inPage, data.subarray(done, done + PAGE_BYTES - inPage));
    });
  }

  clear(offset: number, length: number): void {
    this.eachPage(offset, length, (index, inPage, done) => {
      if (this.pages.has(index)) this.put(index, inPage, BLANK_PAGE.subarray(inPage, inPage + length - done));
    });
  }

  private put(index: number, inPage: number, data: Uint8Array): void {
    const isBlank = BLANK_PAGE.compare(data, 0, data.length, 0, data.length) === 0;
    const page = this.pages.get(index) ?? (isBlank ? undefined : Buffer.alloc(PAGE_BYTES));
    page?.set(data, inPage);
    if (page && !(isBlank && page.equals(BLANK_PAGE))) this.pages.set(index, page);
    else this.pages.delete(index);
  }

  private eachPage(offset: number, length: number, visit: (index: number, inPage: number, done: number) => void): void {
    for (let done = 0; done < length; done += PAGE_BYTES - ((offset + done) % PAGE_BYTES)) {
      visit(Math.floor((offset + done) / PAGE_BYTES), (offset + done) % PAGE_BYTES, done);
    }
  }
}

export interface BlockTraits {
  readonly major: number;
  readonly minor: number;
  readonly size: number;
  /** How long a transfer takes. */
  readonly accessMs?: number;
  readonly geometry?: Members;
  readonly hasPartitions?: boolean;
  /** More files for sysfs. */
  readonly files?: SysfsEntry['files'];
  /** The disk that it is a part of, and its path. */
  readonly whole?: BlockDevice;
  readonly wholePath?: string;
}

/** What the kernel's block layer does for every driver. */
export class BlockDevice implements Model {
  readonly hasPositions = true;
  readonly canMap = true;
  readonly node: Model['node'];
  readonly medium: Medium;
  ioctls: Handlers;
  size: number;
  /** Where its first byte is on the medium. */
  start = 0;
  /** How many files have it open. */
  openings = 0;
  protected sectorBytes = SECTOR_BYTES;
  protected isReadOnly = false;
  private claimant: OpenFile | undefined;

  constructor(
    protected readonly world: World,
    private readonly traits: BlockTraits,
  ) {
    const { major, minor, size, geometry, accessMs, hasPartitions, whole } = traits;
    this.medium = whole?.medium ?? new Medium();
    this.node = numbered('block', major, minor);
    this.size = size;
    this.ioctls = {
      BLKGETSIZE64: () => this.size,
      BLKGETSIZE: () => this.size / SECTOR_BYTES,
      BLKSSZGET: () => this.sectorBytes,
      BLKPBSZGET: () => this.sectorBytes,
      BLKIOMIN: () => this.sectorBytes,
      BLKIOOPT: () => 0,
      BLKALIGNOFF: () => 0,
      BLKROTATIONAL: () => Number(accessMs !== undefined),
      BLKROGET: () => Number(this.refusesWrites),
      BLKROSET: (_, value) => {
        this.isReadOnly = value !== 0;
      },
      BLKRRPART: () => (hasPartitions ? 0 : fail('EINVAL')),
      BLKZEROOUT: ({ start, length }) => this.zero(Number(start), Number(length)),
      BLKDISCARD: ({ start, length }) =>
        hasPartitions || whole ? this.zero(Number(start), Number(length)) : fail('EOPNOTSUPP'),
      BLKDISCARDZEROES: () => 0,
      BLKSECTGET: () => 2560,
      BLKGETDISKSEQ: () => 1,
      HDIO_GETGEO: () => (geometry ? { ...geometry, start: whole ? this.start / SECTOR_BYTES : 0 } : fail('ENOTTY')),
      ...setting('BLKFRAGET', 'BLKFRASET', 256),
      ...setting('BLKRAGET', 'BLKRASET', 256),
      ...setting('BLKBSZGET', 'BLKBSZSET', PAGE_BYTES, (bytes) => BLOCK_SIZES.includes(bytes)),
      ...accepted('BLKFLSBUF'),
    };
  }

  get sysfs(): SysfsEntry {
    const { wholePath: whole, files, accessMs } = this.traits;
    const queue = {
      'queue/logical_block_size': this.sectorBytes,
      'queue/physical_block_size': this.sectorBytes,
      'queue/hw_sector_size': this.sectorBytes,
      'queue/minimum_io_size': this.sectorBytes,
      'queue/optimal_io_size': 0,
      'queue/rotational': Number(accessMs !== undefined),
    };
    const own = { size: this.size / SECTOR_BYTES, ro: Number(this.refusesWrites), alignment_offset: 0 };
    return { class: 'block', whole, files: { ...own, ...(!whole && { removable: 0, ...queue }), ...files } };
  }

  /** Adds a driver's own ioctls. */
  with(ioctls: Handlers): this {
    this.ioctls = { ...this.ioctls, ...ioctls };
    return this;
  }

  /** The partition of this number. */
  part(wholePath: string, number: number, start: number, size: number): BlockDevice {
    const minor = this.traits.minor + number;
    const files = { partition: number, start: start / SECTOR_BYTES };
    const part = new BlockDevice(this.world, {
      ...this.traits,
      minor,
      size,
      hasPartitions: false,
      whole: this,
      wholePath,
      files,
    });
    part.start = start;
    part.ioctls = { ...this.ioctls, ...part.ioctls, BLKPG: () => fail('EINVAL') };
    return part;
  }

  open(file: OpenFile): void {
    if (file.has('O_EXCL')) this.claimant = this.claimant || this.traits.whole?.claimant ? fail('EBUSY') : file;
    this.openings++;
  }

  close(file: OpenFile): void {
    this.openings--;
    if (this.claimant === file) this.claimant = undefined;
  }

  read(file: OpenFile, size: number): Uint8Array {
    const [at, length] = this.advance(file, size);
    return this.medium.read(at, length);
  }

  write(file: OpenFile, data: Uint8Array): number {
    if (this.refusesWrites) fail('EPERM');
    if (data.length > 0 && file.position >= this.size) fail('ENOSPC');
    const [at, length] = this.advance(file, data.length);
    this.medium.write(at, data.subarray(0, length));
    return length;
  }

  seek(file: OpenFile, offset: number, whence: number): number {
    return seekWithin(file, offset, whence, this.size);
  }

  sync(): void {
    this.world.spend(3 * (this.traits.accessMs ?? 0));
  }

  private get refusesWrites(): boolean {
    return this.isReadOnly || this.traits.whole?.isReadOnly === true;
  }

  private advance(file: OpenFile, size: number): [at: number, length: number] {
    const { position } = file;
    const length = Math.max(0, Math.min(size, this.size - position));
    if (file.has('O_DIRECT') && length > 0 && (position % this.sectorBytes || length % this.sectorBytes))
      fail('EINVAL');
    this.world.spend(this.traits.accessMs ?? 0);
    file.position += length;
    return [this.start + position, length];
  }

  private zero(start: number, length: number): void {
    if (start % SECTOR_BYTES || length % SECTOR_BYTES || start + length > this.size) fail('EINVAL');
    if (this.refusesWrites) fail('EPERM');
    this.medium.clear(this.start + start, length);
  }
}
