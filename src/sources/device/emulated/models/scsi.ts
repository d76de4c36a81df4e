// The commands that an emulated SCSI device answers (SPC-3 and SBC-2), and sg(4).
import { SCSI_COMMANDS, SCSI_STATUSES } from '../../../../protocols/devices/dev/drivers/scsi-commands.ts';
import type { Members } from '../../../../protocols/devices/structs/types.ts';
import { accepted, fail, type Handler, type Handlers, setting } from '../model.ts';
import { type BlockDevice, SECTOR_BYTES } from './block.ts';

const ILLEGAL_REQUEST = 5;
const ADDITIONAL_SENSE = { invalidCommand: 0x20, outOfRange: 0x21, invalidField: 0x24 } as const;
const DRIVER_SENSE = 8;
const MAX_TRANSFER_BYTES = 32 << 20;
const NOTHING = Buffer.alloc(0);

interface Answer {
  readonly data: Buffer;
  /** Empty for a success. */
  readonly sense: Buffer;
}

/** `sent` is the data that goes with the command. */
export type ScsiUnit = (cdb: Buffer, sent?: unknown) => Answer;
/** Gives the data, or the additional sense code with which it refuses. */
type Command = (cdb: Buffer, sent: Buffer) => Buffer | number;
type Commands = Partial<Record<keyof typeof SCSI_COMMANDS, Command>>;

const senseOf = (key: number, code: number): Buffer =>
  Buffer.from([0x70, 0, key, 0, 0, 0, 0, 10, 0, 0, 0, 0, code, 0, 0, 0, 0, 0]);
const words = (...values: number[]): Buffer => Buffer.from(Uint32Array.from(values).buffer).swap32();
const done = (): Buffer => NOTHING;

function commonCommands(product: string, type: number): Commands {
  const serial = Buffer.from(`DEVCAP0${1 + type}`);
  const name = Buffer.from(`DEVCAP  ${product.padEnd(16)}`);
  const identity = Buffer.from([type, type && 0x80, 5, 2, 31, 0, 0, 0, ...name, ...Buffer.from('1.0 ')]);
  /** The vital product data: the list of pages, the serial number, and a vendor's identifier. */
  const pages: Partial<Record<number, readonly number[]>> = {
    0: [0, 0x80, 0x83],
    128: [...serial],
    131: [2, 1, 0, name.length + serial.length, ...name, ...serial],
  };
  return {
    TEST_UNIT_READY: done,
    START_STOP: done,
    ALLOW_MEDIUM_REMOVAL: done,
    REQUEST_SENSE: (cdb) => senseOf(0, 0).subarray(0, cdb[4]),
    REPORT_LUNS: (cdb) => words(8, 0, 0, 0).subarray(0, cdb.readUInt32BE(6)),
    INQUIRY(cdb) {
      const page = pages[cdb[2]];
      const data = cdb[1] & 1 ? page && Buffer.from([type, cdb[2], 0, page.length, ...page]) : identity;
      return data?.subarray(0, cdb.readUInt16BE(3)) ?? ADDITIONAL_SENSE.invalidField;
    },
  };
}

/** The first block and the number of blocks, by the command's group, which tells its length. */
function blocksOf(cdb: Buffer): [first: number, count: number] {
  const group = cdb[0] >> 5;
  if (group === 0) return [cdb.readUIntBE(1, 3) & 0x1f_ffff, cdb[4] || 256];
  if (group === 4) return [Number(cdb.readBigUInt64BE(2)), cdb.readUInt32BE(10)];
  return [cdb.readUInt32BE(2), group === 5 ? cdb.readUInt32BE(6) : cdb.readUInt16BE(7)];
}

/** A disk's only mode page, which says that it has no write cache. */
const CACHING_PAGE = [8, 18, ...Buffer.alloc(18)];
const ALL_PAGES = 0x3f;

function modePages(cdb: Buffer, header: readonly number[], length: number): Buffer | number {
  if (![CACHING_PAGE[0], ALL_PAGES].includes(cdb[2] & ALL_PAGES)) return ADDITIONAL_SENSE.invalidField;
  return Buffer.from([...header, ...CACHING_PAGE]).subarray(0, length);
}

/** Its blocks have from 1 byte to 16 MiB. */
const TAPE_COMMANDS: Commands = { READ_BLOCK_LIMITS: () => Buffer.from([0, 0xff, 0xff, 0xff, 0, 1]) };

function diskCommands({ medium, size }: BlockDevice): Commands {
  const transfer =
    (move: (at: number, length: number, sent: Buffer) => Buffer | number): Command =>
    (cdb, sent) => {
      const [at, length] = blocksOf(cdb).map((blocks) => blocks * SECTOR_BYTES);
      if (at + length > size) return ADDITIONAL_SENSE.outOfRange;
      return length > MAX_TRANSFER_BYTES ? ADDITIONAL_SENSE.invalidField : move(at, length, sent);
    };
  const read = transfer((at, length) => medium.read(at, length));
  const write = transfer((at, length, sent) => {
    if (sent.length < length) return ADDITIONAL_SENSE.invalidField;
    medium.write(at, sent.subarray(0, length));
    return NOTHING;
  });
  const last = size / SECTOR_BYTES - 1;
  const READ_CAPACITY_16 = 0x10;
  return {
    SYNCHRONIZE_CACHE: done,
    MODE_SENSE: (cdb) => modePages(cdb, [3 + CACHING_PAGE.length, 0, 0, 0], cdb[4]),
    MODE_SENSE_10: (cdb) => modePages(cdb, [0, 6 + CACHING_PAGE.length, 0, 0, 0, 0, 0, 0], cdb.readUInt16BE(7)),
    VERIFY: transfer(done),
    READ_CAPACITY: () => words(last, SECTOR_BYTES),
    SERVICE_ACTION_IN_16: (cdb) =>
      cdb[1] === READ_CAPACITY_16
        ? words(0, last, SECTOR_BYTES, 0, 0, 0, 0, 0).subarray(0, cdb.readUInt32BE(10))
        : ADDITIONAL_SENSE.invalidField,
    ...{ READ_6: read, READ_10: read, READ_12: read, READ_16: read },
    ...{ WRITE_6: write, WRITE_10: write, WRITE_12: write, WRITE_16: write },
  };
}

/** A disk, or without one a tape. */
export function scsiUnit(product: string, disk?: BlockDevice): ScsiUnit {
  const named = Object.entries({
    ...commonCommands(product, disk ? 0 : 1),
    ...(disk ? diskCommands(disk) : TAPE_COMMANDS),
  });
  const commands = new Map<number, Command>(named.map(([name, run]) => [SCSI_COMMANDS[name as keyof Commands], run]));
  return (given, sent) => {
    const cdb = Buffer.concat([given, Buffer.alloc(16)]);
    const data = commands.get(cdb[0])?.(cdb, Buffer.isBuffer(sent) ? sent : NOTHING) ?? ADDITIONAL_SENSE.invalidCommand;
    return typeof data === 'number'
      ? { data: NOTHING, sense: senseOf(ILLEGAL_REQUEST, data) }
      : { data, sense: NOTHING };
  };
}

export function sgIo(unit: ScsiUnit): Handler {
  return ({ interface_id, cmdp, dxferp: sent, dxfer_len, mx_sb_len }): Members => {
    if (interface_id !== 'S'.charCodeAt(0) || !Buffer.isBuffer(cmdp)) fail('EINVAL');
    const { data, sense } = unit(cmdp, sent);
    const isWritten = Buffer.isBuffer(sent) && sense.length === 0;
    const dxferp = isWritten ? sent : data.subarray(0, Number(dxfer_len));
    const sbp = sense.subarray(0, Number(mx_sb_len));
    const status = sense.length > 0 ? SCSI_STATUSES.CHECK_CONDITION : 0;
    return {
      dxferp,
      resid: Number(dxfer_len) - dxferp.length,
      status,
      masked_status: status >> 1,
      msg_status: 0,
      host_status: 0,
      driver_status: status && DRIVER_SENSE,
      duration: 0,
      info: status && 1,
      sbp,
      sb_len_wr: sbp.length,
    };
  };
}

/** What every SCSI driver passes on. The disk is target 0, and the tape 1, which are also their types. */
export function scsiHandlers(product: string, disk?: BlockDevice): Handlers {
  const target = disk ? 0 : 1;
  return {
    SG_IO: sgIo(scsiUnit(product, disk)),
    SG_GET_VERSION_NUM: () => 30_527,
    SG_GET_SCSI_ID: () => ({ scsi_id: target, scsi_type: target, h_cmd_per_lun: 1, d_queue_depth: 1 }),
    SG_EMULATED_HOST: () => 0,
    SCSI_IOCTL_GET_IDLUN: () => ({ dev_id: target }),
    SCSI_IOCTL_GET_BUS_NUMBER: () => 0,
    ...setting('SG_GET_RESERVED_SIZE', 'SG_SET_RESERVED_SIZE', 32_768),
    ...setting('SG_GET_TIMEOUT', 'SG_SET_TIMEOUT', 6000),
    ...accepted('SCSI_IOCTL_DOORLOCK', 'SCSI_IOCTL_DOORUNLOCK'),
  };
}
