// What every block device takes (linux/fs.h, blkpg.h and hdreg.h), and ram(4), initrd(4) and hd(4).
import {
  bytes,
  type Integer,
  i32,
  i64,
  loose,
  oneOf,
  pointer,
  type Struct,
  struct,
  text,
  u8,
  u16,
  u32,
  u64,
  ulong,
} from '../../structs/types.ts';
import { byValue, type Driver, gives, IO, IOR, IOW, type Ioctls, plain, takes } from '../driver.ts';

const blk = (name: string, type: Integer): Struct => loose('blk', { [name]: type });
const BLK = 0x12;

export function blockIoctls(): Ioctls {
  const readOnly = blk('read_only', i32);
  const readAhead = blk('read_ahead', ulong);
  const blockSize = blk('block_size', i32);
  const maxSectors = blk('max_sectors', u16);
  const range = loose('blk', { start: u64, length: u64 });

  const geometry = struct('hd_geometry', { heads: u8, sectors: u8, cylinders: u16, start: ulong });
  const partition = struct('blkpg_partition', {
    start: i64,
    length: i64,
    pno: i32,
    devname: text(64),
    volname: text(64),
  });
  const partitionChange = struct(
    'blkpg_ioctl_arg',
    {
      op: oneOf(i32, { BLKPG_ADD_PARTITION: 1, BLKPG_DEL_PARTITION: 2, BLKPG_RESIZE_PARTITION: 3 }),
      flags: i32,
      datalen: i32,
      data: pointer(partition, () => 1),
    },
    { brief: ['op', 'data'] },
  );

  return {
    BLKROSET: takes(IO(BLK, 93), readOnly),
    BLKROGET: gives(IO(BLK, 94), readOnly),
    BLKRRPART: plain(IO(BLK, 95)),
    BLKGETSIZE: gives(IO(BLK, 96), blk('sectors', ulong)),
    BLKFLSBUF: plain(IO(BLK, 97)),
    BLKRASET: byValue(IO(BLK, 98), readAhead),
    BLKRAGET: gives(IO(BLK, 99), readAhead),
    BLKFRASET: byValue(IO(BLK, 100), readAhead),
    BLKFRAGET: gives(IO(BLK, 101), readAhead),
    BLKSECTSET: byValue(IO(BLK, 102), maxSectors),
    BLKSECTGET: gives(IO(BLK, 103), maxSectors),
    BLKSSZGET: gives(IO(BLK, 104), blk('sector_size', i32)),
    BLKPG: takes(IO(BLK, 105), partitionChange),
    // These three are numbered with the size of a size_t, whatever they take.
    BLKBSZGET: gives(IOR(BLK, 112, ulong), blockSize),
    BLKBSZSET: takes(IOW(BLK, 113, ulong), blockSize),
    BLKGETSIZE64: gives(IOR(BLK, 114, ulong), blk('size', u64)),
    BLKTRACESTART: plain(IO(BLK, 116)),
    BLKTRACESTOP: plain(IO(BLK, 117)),
    BLKTRACETEARDOWN: plain(IO(BLK, 118)),
    BLKDISCARD: takes(IO(BLK, 119), range),
    BLKIOMIN: gives(IO(BLK, 120), blk('io_min', u32)),
    BLKIOOPT: gives(IO(BLK, 121), blk('io_opt', u32)),
    BLKALIGNOFF: gives(IO(BLK, 122), blk('alignment_offset', i32)),
    BLKPBSZGET: gives(IO(BLK, 123), blk('physical_block_size', u32)),
    BLKDISCARDZEROES: gives(IO(BLK, 124), blk('discard_zeroes', u32)),
    BLKSECDISCARD: takes(IO(BLK, 125), range),
    BLKROTATIONAL: gives(IO(BLK, 126), blk('rotational', u16)),
    BLKZEROOUT: takes(IO(BLK, 127), range),
    BLKGETDISKSEQ: gives(IOR(BLK, 128, u64), blk('disk_sequence', u64)),
    BLKGETZONESZ: gives(IOR(BLK, 132, u32), blk('zone_sectors', u32)),
    BLKGETNRZONES: gives(IOR(BLK, 133, u32), blk('zones', u32)),
    HDIO_GETGEO: gives(0x301, geometry),
    HDIO_GET_IDENTITY: gives(0x30d, loose('hd', { identity: bytes(512) })),
    // blkid and mkfs ask this of every disk.
    CDROM_GET_CAPABILITY: plain(0x5331),
  };
}

export const blockDevices: readonly Driver[] = [
  { name: 'initrd', nodes: [['block', 1, 250]], ioctls: [blockIoctls] },
  { name: 'ram', nodes: [['block', 1]], ioctls: [blockIoctls] },
  {
    name: 'hd',
    nodes: [
      ['block', 3],
      ['block', 22],
      ['block', [33, 34]],
      ['block', [56, 57]],
      ['block', [88, 91]],
    ],
    ioctls: [blockIoctls],
  },
];
