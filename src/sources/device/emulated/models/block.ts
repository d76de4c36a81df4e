import type { Members } from '../../../../protocols/devices/structs/types.ts';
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

/** Bytes that are zero until they are written. */
export class Medium {
  private readonly pages = new Map<number, Buffer>();

  read(offset: number, length: number): Buffer {
    const bytes = Buffer.alloc(length);
    this.eachPage(offset, length, (index, inPage, done) => this.pages.get(index)?.copy(bytes, done, inPage));
    return bytes;
  }

  write(offset: number, data: Uint8Array): void {
    this.eachPage(offset, data.length, (index, inPage, done) => {
      const page = this.pages.get(index) ?? Buffer.alloc(PAGE_BYTES);
      page.set(data.subarray(done, done + PAGE_BYTES - inPage), inPage);
      this.pages.set(index, page);
    });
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
}

/** What the kernel's block layer does for every driver. */
export class BlockDevice implements Model {
  readonly hasPositions = true;
  readonly canMap = true;
  readonly node: Model['node'];
  readonly medium = new Medium();
  ioctls: Handlers;
  size: number;
  /** Where its first byte is on the medium. */
  protected start = 0;
  protected sectorBytes = SECTOR_BYTES;
  protected isReadOnly = false;
  private claimant: OpenFile | undefined;

  constructor(
    protected readonly world: World,
    private readonly traits: BlockTraits,
  ) {
    const { major, minor, size, geometry, accessMs, hasPartitions } = traits;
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
      BLKROGET: () => Number(this.isReadOnly),
      BLKROSET: (_, value) => {
        this.isReadOnly = value !== 0;
      },
      BLKRRPART: () => (hasPartitions ? 0 : fail('EINVAL')),
      BLKZEROOUT: ({ start, length }) => this.zero(Number(start), Number(length)),
      HDIO_GETGEO: () => geometry ?? fail('ENOTTY'),
      ...setting('BLKRAGET', 'BLKRASET', 256),
      ...setting('BLKBSZGET', 'BLKBSZSET', PAGE_BYTES, (bytes) => BLOCK_SIZES.includes(bytes)),
      ...accepted('BLKFLSBUF'),
    };
  }

  /** Adds a driver's own ioctls. */
  with(ioctls: Handlers): this {
    this.ioctls = { ...this.ioctls, ...ioctls };
    return this;
  }

  open(file: OpenFile): void {
    if (!file.has('O_EXCL')) return;
    if (this.claimant) fail('EBUSY');
    this.claimant = file;
  }

  close(file: OpenFile): void {
    if (this.claimant === file) this.claimant = undefined;
  }

  read(file: OpenFile, size: number): Uint8Array {
    const [at, length] = this.advance(file, size);
    return this.medium.read(at, length);
  }

  write(file: OpenFile, data: Uint8Array): number {
    if (this.isReadOnly) fail('EPERM');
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
    this.medium.write(this.start + start, Buffer.alloc(length));
  }
}
