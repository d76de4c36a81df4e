// random(4) and linux/random.h.
import { bytes, i32, loose, secret, struct } from '../../structs/types.ts';
import { type Driver, type Extent, gives, IO, IOR, IOW, type Ioctls, plain, takes } from '../driver.ts';

function randomIoctls(): Ioctls {
  const entropyBits = loose('random', { entropy_count: i32 });
  const poolInfo = struct('rand_pool_info', { entropy_count: i32, buf_size: i32, buf: secret(bytes('buf_size')) });

  /** The entropy lies beyond the size in the ioctl's number. */
  function poolInfoLength({ peek }: Extent): number {
    return 8 + Math.max(Number(peek(poolInfo).buf_size ?? 0), 0);
  }

  return {
    RNDGETENTCNT: gives(IOR('R', 0, i32), entropyBits),
    RNDADDTOENTCNT: takes(IOW('R', 1, i32), entropyBits),
    RNDGETPOOL: { ...gives(IOR('R', 2, poolInfo), poolInfo), length: poolInfoLength },
    RNDADDENTROPY: { ...takes(IOW('R', 3, poolInfo), poolInfo), length: poolInfoLength },
    RNDZAPENTCNT: plain(IO('R', 4)),
    RNDCLEARPOOL: plain(IO('R', 6)),
    RNDRESEEDCRNG: plain(IO('R', 7)),
  };
}

export const random: Driver = {
  name: 'random',
  nodes: [['char', 1, [8, 9]]],
  // What is written is added to the pool.
  masks: ['read', 'write'],
  ioctls: [randomIoctls],
};

export const hardwareRandom: Driver = { name: 'hwrng', nodes: [['char', 10, 183]], masks: ['read'], ioctls: [] };
