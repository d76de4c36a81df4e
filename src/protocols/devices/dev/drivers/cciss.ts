// cciss(4), linux/cciss_ioctl.h and cciss_defs.h.
import {
  bytes,
  flags,
  hex,
  i32,
  loose,
  type Members,
  oneOf,
  pointer,
  type Struct,
  type StructOptions,
  struct,
  type Type,
  text,
  u8,
  u16,
  u32,
  within,
} from '../../structs/types.ts';
import { type Driver, gives, IO, IOR, IOW, IOWR, type Ioctl, type Ioctls, plain, takes, updates } from '../driver.ts';
import { blockIoctls } from './block.ts';
import { scsiIoctls } from './scsi.ts';
import { SCSI_COMMANDS, SCSI_STATUSES } from './scsi-commands.ts';

const typedef = (name: string, members: Readonly<Record<string, Type>>, options?: StructOptions): Struct =>
  struct(name, members, { c: name, ...options });

const XFER = { XFER_NONE: 0, XFER_WRITE: 1, XFER_READ: 2 } as const;
const DIRECTION_SHIFT = 6;
export const COMMAND_STATUSES = {
  CMD_SUCCESS: 0,
  CMD_TARGET_STATUS: 1,
  CMD_DATA_UNDERRUN: 2,
  CMD_DATA_OVERRUN: 3,
  CMD_INVALID: 4,
  CMD_PROTOCOL_ERR: 5,
  CMD_HARDWARE_ERR: 6,
  CMD_CONNECTION_LOST: 7,
  CMD_ABORTED: 8,
  CMD_ABORT_FAILED: 9,
  CMD_UNSOLICITED_ABORT: 10,
  CMD_TIMEOUT: 11,
  CMD_UNABORTABLE: 12,
} as const;

const BRIEF = { brief: ['error_info', 'buf', 'Request'] };
const passThrough = (number: number, type: Struct): Ioctl => ({
  ...updates(IOWR('B', number, type), type),
  subcommands: {
    names: SCSI_COMMANDS,
    code: ({ Request }) => ((Request as Members | undefined)?.CDB as Uint8Array | undefined)?.[0],
  },
});

function ccissIoctls(): Ioctls {
  const pciInfo = typedef('cciss_pci_info_struct', { bus: u8, dev_fn: u8, domain: u16, board_id: hex(u32) });
  const coalescing = typedef('cciss_coalint_struct', { delay: u32, count: u32 });
  const volume = typedef('LogvolInfo_struct', { LunID: hex(u32), num_opens: i32, num_parts: i32 });
  const request = typedef(
    'RequestBlock_struct',
    {
      CDBLen: u8,
      Type: flags(u8, {}, { Type: { mask: 7 }, Attribute: { mask: 0x38 }, Direction: { mask: 3 << DIRECTION_SHIFT } }),
      Timeout: u16,
      CDB: within(bytes(16), bytes('CDBLen')),
    },
    { isPacked: true, brief: ['CDB'] },
  );
  const errorInfo = typedef(
    'ErrorInfo_struct',
    {
      ScsiStatus: oneOf(u8, SCSI_STATUSES),
      SenseLen: u8,
      CommandStatus: oneOf(u16, COMMAND_STATUSES),
      ResidualCnt: u32,
      MoreErrInfo: bytes(8),
      SenseInfo: within(bytes(32), bytes('SenseLen')),
    },
    { isPacked: true },
  );

  const buffer = pointer(bytes(), ({ Request, buf_size }, { atExit }) => {
    const direction = Number((Request as Members).Type) >> DIRECTION_SHIFT;
    return direction & (atExit ? XFER.XFER_READ : XFER.XFER_WRITE) ? Number(buf_size) : 0;
  });
  const COMMAND = { LUN_info: bytes(8), Request: request, error_info: errorInfo };
  const command = typedef('IOCTL_Command_struct', { ...COMMAND, buf_size: u16, buf: buffer }, BRIEF);
  const bigCommand = typedef(
    'BIG_IOCTL_Command_struct',
    { ...COMMAND, malloc_size: u32, buf_size: u32, buf: buffer },
    BRIEF,
  );

  const nodeName = loose('cciss', { node_name: text(16) });
  const busTypes = flags(u32, { CISS_PARSCSIU2: 1, CISS_PARCSCIU3: 2, CISS_FIBRE1G: 0x100, CISS_FIBRE2G: 0x200 });

  return {
    CCISS_GETPCIINFO: gives(IOR('B', 1, pciInfo), pciInfo),
    CCISS_GETINTINFO: gives(IOR('B', 2, coalescing), coalescing),
    CCISS_SETINTINFO: takes(IOW('B', 3, coalescing), coalescing),
    CCISS_GETNODENAME: gives(IOR('B', 4, nodeName), nodeName),
    CCISS_SETNODENAME: takes(IOW('B', 5, nodeName), nodeName),
    CCISS_GETHEARTBEAT: gives(IOR('B', 6, u32), loose('cciss', { heartbeat: u32 })),
    CCISS_GETBUSTYPES: gives(IOR('B', 7, u32), loose('cciss', { bus_types: busTypes })),
    CCISS_GETFIRMVER: gives(IOR('B', 8, u32), loose('cciss', { firmware: text(4) })),
    CCISS_GETDRIVVER: gives(IOR('B', 9, u32), loose('cciss', { driver_version: hex(u32) })),
    CCISS_REVALIDVOLS: plain(IO('B', 10)),
    CCISS_PASSTHRU: passThrough(11, command),
    CCISS_DEREGDISK: plain(IO('B', 12)),
    CCISS_REGNEWDISK: plain(IOW('B', 13, i32)),
    CCISS_REGNEWD: plain(IO('B', 14)),
    CCISS_RESCANDISK: plain(IO('B', 16)),
    CCISS_GETLUNINFO: gives(IOR('B', 17, volume), volume),
    CCISS_BIG_PASSTHRU: passThrough(18, bigCommand),
  };
}

export const cciss: Driver = {
  name: 'cciss',
  nodes: [['block', [104, 111]]],
  ioctls: [ccissIoctls, blockIoctls, scsiIoctls],
};
