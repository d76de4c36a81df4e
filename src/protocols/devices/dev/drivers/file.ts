// fifo(7), and the ioctls that any file takes.
import { i32, loose } from '../../structs/types.ts';
import { byValue, type Driver, gives, IO, IOW, type Ioctls, plain, takes } from '../driver.ts';

export function fileIoctls(): Ioctls {
  const enabled = loose('file', { on: i32 });

  return {
    FIONREAD: gives(0x541b, loose('file', { readable: i32 })),
    FIONBIO: takes(0x5421, enabled),
    FIONCLEX: plain(0x5450),
    FIOCLEX: plain(0x5451),
    FIOASYNC: takes(0x5452, enabled),
    FIGETBSZ: gives(IO(0, 2), loose('file', { block_size: i32 })),
    FICLONE: byValue(IOW(0x94, 9, i32), loose('file', { src_fd: i32 })),
  };
}

export const fifo: Driver = { name: 'fifo', nodes: [['fifo']], ioctls: [] };
