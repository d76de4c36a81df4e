// lp(4) and linux/lp.h.
import { bytes, flags, i32, i64, long, loose, type Struct, u32 } from '../../structs/types.ts';
import { byValue, type Driver, gives, IOW, type Ioctls, plain, takes } from '../driver.ts';

/** The port's status lines. LP_PBUSY and LP_PERRORP are set when the printer is not busy, and has no error. */
export const LP_STATUS = { LP_PERRORP: 0x08, LP_PSELECD: 0x10, LP_POUTPA: 0x20, LP_PACK: 0x40, LP_PBUSY: 0x80 };
export const LP_FLAGS = {
  LP_EXIST: 1,
  LP_SELEC: 2,
  LP_BUSY: 4,
  LP_OFFL: 8,
  LP_NOPA: 0x10,
  LP_ERR: 0x20,
  LP_ABORT: 0x40,
  LP_CAREFUL: 0x80,
  LP_ABORTOPEN: 0x100,
};

const lp = (name: string, type = i32): Struct => loose('lp', { [name]: type });

function lpIoctls(): Ioctls {
  return {
    LPCHAR: byValue(0x601, lp('tries')),
    LPTIME: byValue(0x602, lp('sleep')),
    LPABORT: byValue(0x604, lp('abort')),
    LPSETIRQ: byValue(0x605, lp('irq')),
    LPGETIRQ: gives(0x606, lp('irq')),
    LPWAIT: byValue(0x608, lp('wait')),
    LPCAREFUL: byValue(0x609, lp('careful')),
    LPABORTOPEN: byValue(0x60a, lp('abort_open')),
    LPGETSTATUS: gives(0x60b, lp('status', flags(u32, LP_STATUS))),
    LPRESET: plain(0x60c),
    LPGETFLAGS: gives(0x60e, lp('flags', flags(u32, LP_FLAGS))),
    LPSETTIMEOUT_OLD: takes(0x60f, loose('lp', { tv_sec: long, tv_usec: long })),
    LPSETTIMEOUT_NEW: takes(IOW(6, 0xf, bytes(16)), loose('lp', { tv_sec: i64, tv_usec: i64 })),
  };
}

export const printer: Driver = {
  name: 'lp',
  nodes: [
    ['char', 6],
    ['char', 180, [0, 15]],
  ],
  ioctls: [lpIoctls],
};
