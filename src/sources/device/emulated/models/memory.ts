// null(4), full(4), mem(4), random(4) and initrd(4).
import { accepted, fail, type Model, numbered, type OpenFile, seekWithin, type World } from '../model.ts';
import { BlockDevice, Medium } from './block.ts';

/** Linux lets programs see only the first MiB of memory. */
const VISIBLE_BYTES = 1 << 20;
const BIOS_DATE_AT = 0xf_fff5;
const POOL_BITS = 256;
const INITRD_BYTES = 8192;
const GZIP_HEADER = [0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 2, 3];

const swallowing = { write: (_: OpenFile, data: Uint8Array) => data.length, seek: () => 0 };
const zeros = (_: OpenFile, size: number): Uint8Array => Buffer.alloc(size);

export const nothing: Model = { node: numbered('char', 1, 3), ...swallowing, read: () => Buffer.alloc(0) };
export const zero: Model = { node: numbered('char', 1, 5), ...swallowing, read: zeros, canMap: true };
export const full: Model = { node: numbered('char', 1, 7), ...swallowing, read: zeros, write: () => fail('ENOSPC') };

export function mem(): Model {
  const medium = new Medium();
  medium.write(BIOS_DATE_AT, Buffer.from('06/23/99'));
  const advance = (file: OpenFile, size: number): number => {
    if (file.position + size > VISIBLE_BYTES) fail('EPERM');
    file.position += size;
    return file.position - size;
  };
  return {
    node: numbered('char', 1, 1),
    hasPositions: true,
    canMap: true,
    seek: seekWithin,
    read: (file, size) => medium.read(advance(file, size), size),
    write(file, data) {
      medium.write(advance(file, data.length), data);
      return data.length;
    },
  };
}

export function random(world: World): Model {
  const credit = (bits: number): void => (bits < 0 ? fail('EINVAL') : undefined);
  return {
    node: (path) => ({ type: 'char', major: 1, minor: path === '/dev/random' ? 8 : 9 }),
    ...swallowing,
    read: (_, size) => world.randomBytes(size),
    refusal: 'EINVAL',
    ioctls: {
      RNDGETENTCNT: () => POOL_BITS,
      RNDADDTOENTCNT: (_, bits) => credit(bits),
      RNDADDENTROPY: (_, bits) => credit(bits),
      ...accepted('RNDZAPENTCNT', 'RNDCLEARPOOL', 'RNDRESEEDCRNG'),
    },
  };
}

/** It is read-only, and its memory is freed when it is closed. */
export class Initrd extends BlockDevice {
  private state: 'fresh' | 'open' | 'freed' = 'fresh';

  constructor(world: World) {
    super(world, { major: 1, minor: 250, size: INITRD_BYTES });
    this.isReadOnly = true;
    this.medium.write(0, Buffer.from(GZIP_HEADER));
  }

  override open(): void {
    if (this.state !== 'fresh') fail(this.state === 'open' ? 'EBUSY' : 'ENODEV');
    this.state = 'open';
  }

  override close(): void {
    this.state = 'freed';
  }
}
