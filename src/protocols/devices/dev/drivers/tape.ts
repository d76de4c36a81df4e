// st(4) and linux/mtio.h.
import { flags, i16, i32, long, oneOf, struct } from '../../structs/types.ts';
import { type Driver, gives, IOR, IOW, type Ioctls, takes } from '../driver.ts';
import { scsiIoctls } from './scsi.ts';

const MT_OPS = {
  MTRESET: 0,
  MTFSF: 1,
  MTBSF: 2,
  MTFSR: 3,
  MTBSR: 4,
  MTWEOF: 5,
  MTREW: 6,
  MTOFFL: 7,
  MTNOP: 8,
  MTRETEN: 9,
  MTBSFM: 10,
  MTFSFM: 11,
  MTEOM: 12,
  MTERASE: 13,
  MTRAS1: 14,
  MTRAS2: 15,
  MTRAS3: 16,
  MTSETBLK: 20,
  MTSETDENSITY: 21,
  MTSEEK: 22,
  MTTELL: 23,
  MTSETDRVBUFFER: 24,
  MTFSS: 25,
  MTBSS: 26,
  MTWSM: 27,
  MTLOCK: 28,
  MTUNLOCK: 29,
  MTLOAD: 30,
  MTUNLOAD: 31,
  MTCOMPRESSION: 32,
  MTSETPART: 33,
  MTMKPART: 34,
  MTWEOFI: 35,
} as const;

export const GMT = {
  GMT_EOF: 0x8000_0000,
  GMT_BOT: 0x4000_0000,
  GMT_EOT: 0x2000_0000,
  GMT_SM: 0x1000_0000,
  GMT_EOD: 0x800_0000,
  GMT_WR_PROT: 0x400_0000,
  GMT_ONLINE: 0x100_0000,
  GMT_D_6250: 0x80_0000,
  GMT_D_1600: 0x40_0000,
  GMT_D_800: 0x20_0000,
  GMT_DR_OPEN: 0x4_0000,
  GMT_IM_REP_EN: 0x1_0000,
  GMT_CLN: 0x8000,
} as const;

export const MT_TYPES = { MT_ISUNKNOWN: 1, MT_ISONSTREAM_SC: 0x61, MT_ISSCSI1: 0x71, MT_ISSCSI2: 0x72 } as const;

export function tapeIoctls(): Ioctls {
  const operation = struct('mtop', { mt_op: oneOf(i16, MT_OPS), mt_count: i32 }, { brief: ['mt_count'] });
  const status = struct(
    'mtget',
    {
      mt_type: oneOf(long, MT_TYPES),
      mt_resid: long,
      mt_dsreg: flags(long, {}, { blksize: { mask: 0xff_ffff }, density: { mask: 0xff00_0000 } }),
      mt_gstat: flags(long, GMT),
      mt_erreg: flags(long, {}, { softerr: { mask: 0xffff } }),
      mt_fileno: i32,
      mt_blkno: i32,
    },
    { brief: ['mt_fileno', 'mt_blkno', 'mt_gstat'] },
  );
  const position = struct('mtpos', { mt_blkno: long });

  return {
    MTIOCTOP: {
      ...takes(IOW('m', 1, operation), operation),
      subcommands: { names: MT_OPS, code: ({ mt_op }) => mt_op as number | undefined },
    },
    MTIOCGET: gives(IOR('m', 2, status), status),
    MTIOCPOS: gives(IOR('m', 3, position), position),
  };
}

export const tape: Driver = { name: 'st', nodes: [['char', 9]], ioctls: [tapeIoctls, scsiIoctls] };
