// loop(4): one loop device, and the one file that can stand behind it.
import { LO_FLAGS } from '../../../../protocols/devices/dev/drivers/loop.ts';
import type { Members } from '../../../../protocols/devices/structs/types.ts';
import { fail, type Model, numbered, type World } from '../model.ts';
import { BLOCK_SIZES, BlockDevice, SECTOR_BYTES } from './block.ts';

/** Every emulated program has a file of 1 MiB open as this descriptor. */
export const BACKING_FD = 3;
const BACKING_BYTES = 1 << 20;

export class Loop extends BlockDevice {
  readonly refusal = 'EINVAL';
  /** Set while it is bound. */
  private status: Members | undefined;

  readonly controller: Model = {
    node: numbered('char', 10, 237),
    refusal: 'ENOSYS',
    ioctls: {
      LOOP_CTL_GET_FREE: () => (this.status ? 1 : 0),
      LOOP_CTL_ADD: (_, number) => (number === 0 ? fail('EEXIST') : number),
      LOOP_CTL_REMOVE: (_, number) => (number === 0 && this.status ? fail('EBUSY') : 0),
    },
  };

  constructor(world: World) {
    super(world, { major: 7, minor: 0, size: 0 });
    this.with({
      LOOP_SET_FD: (_, fd) => this.bind(fd, {}),
      LOOP_CONFIGURE: ({ fd, block_size, info }) => this.bind(Number(fd), info as Members, Number(block_size)),
      LOOP_SET_STATUS64: (info) => this.bound() && this.setStatus(info),
      LOOP_GET_STATUS64: () => this.bound(),
      LOOP_SET_BLOCK_SIZE: (_, bytes) => this.bound() && this.setBlockSize(bytes),
      LOOP_SET_CAPACITY: () => this.bound() && 0,
      LOOP_CLR_FD: () => this.bound() && this.unbind(),
    });
  }

  private bound(): Members {
    return this.status ?? fail('ENXIO');
  }

  private bind(fd: number, info: Members, blockSize = 0): void {
    if (fd !== BACKING_FD) fail('EBADF');
    if (this.status) fail('EBUSY');
    this.setBlockSize(blockSize || SECTOR_BYTES);
    this.setStatus(info);
    this.isReadOnly = (Number(info.lo_flags ?? 0) & LO_FLAGS.LO_FLAGS_READ_ONLY) !== 0;
  }

  private unbind(): void {
    this.status = undefined;
    this.size = 0;
    this.isReadOnly = false;
    this.sectorBytes = SECTOR_BYTES;
  }

  private setBlockSize(bytes: number): void {
    if (!BLOCK_SIZES.includes(bytes)) fail('EINVAL');
    this.sectorBytes = bytes;
  }

  private setStatus({
    lo_offset = 0,
    lo_sizelimit = 0,
    lo_flags = 0,
    lo_file_name = '',
    lo_encrypt_type,
  }: Members): void {
    // Linux dropped its loop ciphers in 5.16.
    if (lo_encrypt_type) fail('EINVAL');
    this.start = Math.min(Number(lo_offset), BACKING_BYTES);
    const bytes = Math.min(BACKING_BYTES - this.start, Number(lo_sizelimit) || BACKING_BYTES);
    this.size = bytes - (bytes % SECTOR_BYTES);
    this.status = { lo_device: 0x801, lo_inode: 131_074, lo_offset, lo_sizelimit, lo_flags, lo_file_name };
  }
}
