// sd(4), and SCSI commands through scsi/sg.h.
import {
  address,
  bytes,
  flags,
  hex,
  i16,
  i32,
  list,
  loose,
  type Members,
  type Moment,
  oneOf,
  padding,
  pointer,
  struct,
  u8,
  u16,
  u32,
} from '../../structs/types.ts';
import { type Driver, gives, type Ioctls, plain, takes } from '../driver.ts';
import { blockIoctls } from './block.ts';
import { SCSI_COMMANDS, SCSI_STATUSES } from './scsi-commands.ts';

export const SG_DXFER = { SG_DXFER_NONE: -1, SG_DXFER_TO_DEV: -2, SG_DXFER_FROM_DEV: -3, SG_DXFER_TO_FROM_DEV: -4 };

/** Another letter means another struct, whose pointers lie elsewhere. */
const isVersion3 = ({ interface_id }: Members): boolean => interface_id === 'S'.charCodeAt(0);

export function scsiIoctls(): Ioctls {
  function transferred(header: Members, { atExit }: Moment): number {
    const { dxfer_direction: direction, dxfer_len: length, resid } = header;
    if (!isVersion3(header)) return 0;
    if (!atExit) return direction === SG_DXFER.SG_DXFER_TO_DEV ? Number(length) : 0;
    return Number(direction) <= SG_DXFER.SG_DXFER_FROM_DEV ? Number(length) - Math.max(Number(resid), 0) : 0;
  }

  const header = struct('sg_io_hdr', {
    interface_id: i32,
    dxfer_direction: oneOf(i32, SG_DXFER),
    cmd_len: u8,
    mx_sb_len: u8,
    iovec_count: u16,
    dxfer_len: u32,
    dxferp: pointer(bytes(), transferred, {
      vectors: ({ iovec_count }) => Number(iovec_count),
      capacity: (owner) => transferred({ ...owner, resid: 0 }, { atExit: true, before: owner }),
    }),
    // The result has the command too, since its data means nothing without it.
    cmdp: pointer(bytes(), (owner) => (isVersion3(owner) ? Number(owner.cmd_len) : 0), { isWhole: true }),
    sbp: pointer(bytes(), (owner, { atExit }) => (atExit && isVersion3(owner) ? Number(owner.sb_len_wr) : 0), {
      isWhole: true,
      capacity: ({ mx_sb_len }) => Number(mx_sb_len),
    }),
    timeout: u32,
    flags: flags(u32, { SG_FLAG_DIRECT_IO: 1, SG_FLAG_LUN_INHIBIT: 2, SG_FLAG_NO_DXFER: 0x10000 }),
    pack_id: i32,
    usr_ptr: address,
    status: oneOf(u8, SCSI_STATUSES),
    masked_status: u8,
    msg_status: u8,
    sb_len_wr: u8,
    host_status: u16,
    driver_status: u16,
    resid: i32,
    duration: u32,
    info: flags(u32, { SG_INFO_CHECK: 1, SG_INFO_DIRECT_IO: 2, SG_INFO_MIXED_IO: 4 }),
  });

  const deviceId = struct('sg_scsi_id', {
    host_no: i32,
    channel: i32,
    scsi_id: i32,
    lun: i32,
    scsi_type: i32,
    h_cmd_per_lun: i16,
    d_queue_depth: i16,
    unused: padding(list(i32, 2)),
  });
  const idAndLun = loose('scsi_idlun', { dev_id: hex(u32), host_unique_id: u32 });
  const reservedSize = loose('sg', { reserved_size: i32 });
  const resetKind = loose('sg', {
    reset: oneOf(i32, {
      SG_SCSI_RESET_NOTHING: 0,
      SG_SCSI_RESET_DEVICE: 1,
      SG_SCSI_RESET_BUS: 2,
      SG_SCSI_RESET_HOST: 3,
    }),
  });

  return {
    SG_IO: {
      request: 0x2285,
      takes: { ...header, brief: ['cmdp', 'dxfer_len', 'dxferp'] },
      gives: { ...header, brief: ['status', 'dxferp', 'sbp'] },
      subcommands: { names: SCSI_COMMANDS, code: ({ cmdp }) => (cmdp as Uint8Array | undefined)?.[0] },
    },
    SG_SET_TIMEOUT: takes(0x2201, loose('sg', { timeout: i32 })),
    SG_GET_TIMEOUT: plain(0x2202),
    SG_EMULATED_HOST: gives(0x2203, loose('sg', { emulated: i32 })),
    SG_GET_RESERVED_SIZE: gives(0x2272, reservedSize),
    SG_SET_RESERVED_SIZE: takes(0x2275, reservedSize),
    SG_GET_SCSI_ID: gives(0x2276, deviceId),
    SG_GET_VERSION_NUM: gives(0x2282, loose('sg', { version: i32 })),
    SG_SCSI_RESET: takes(0x2284, resetKind),
    SCSI_IOCTL_START_UNIT: plain(5),
    SCSI_IOCTL_STOP_UNIT: plain(6),
    SCSI_IOCTL_DOORLOCK: plain(0x5380),
    SCSI_IOCTL_DOORUNLOCK: plain(0x5381),
    SCSI_IOCTL_GET_IDLUN: gives(0x5382, idAndLun),
    SCSI_IOCTL_GET_BUS_NUMBER: gives(0x5386, loose('sg', { bus: i32 })),
  };
}

export const scsiDevices: readonly Driver[] = [
  {
    name: 'sd',
    nodes: [
      ['block', 8],
      ['block', [65, 71]],
      ['block', [128, 135]],
    ],
    ioctls: [blockIoctls, scsiIoctls],
  },
  { name: 'sr', nodes: [['block', 11]], ioctls: [blockIoctls, scsiIoctls] },
  { name: 'sg', nodes: [['char', 21]], ioctls: [scsiIoctls] },
];
