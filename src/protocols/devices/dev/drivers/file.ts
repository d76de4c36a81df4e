// fifo(7), and the ioctls that any file takes.
import { TtyIoctl } from '../../../../linux/tty-ioctls.ts';
import { i32, loose } from '../../structs/types.ts';
import { byValue, type Driver, gives, IO, IOW, type Ioctls, plain, takes } from '../driver.ts';

export function fileIoctls(): Ioctls {
  const enabled = loose('file', { on: i32 });

  return {
    FIONREAD: gives(TtyIoctl.FIONREAD, loose('file', { readable: i32 })),
    FIONBIO: takes(TtyIoctl.FIONBIO, enabled),
    FIONCLEX: plain(TtyIoctl.FIONCLEX),
    FIOCLEX: plain(TtyIoctl.FIOCLEX),
    FIOASYNC: takes(TtyIoctl.FIOASYNC, enabled),
    FIGETBSZ: gives(IO(0, 2), loose('file', { block_size: i32 })),
    FICLONE: byValue(IOW(0x94, 9, i32), loose('file', { src_fd: i32 })),
  };
}

export const fifo: Driver = { name: 'fifo', nodes: [['fifo']], ioctls: [] };
