// The few commands that an emulated SCSI device answers (SPC-3 and SBC-2).
import { SCSI_COMMANDS, SCSI_STATUSES } from '../../../../protocols/devices/dev/drivers/scsi-commands.ts';
import type { Members } from '../../../../protocols/devices/structs/types.ts';
import { fail, type Handler } from '../model.ts';
import { type BlockDevice, SECTOR_BYTES } from './block.ts';

const ILLEGAL_REQUEST = 5;
const ADDITIONAL_SENSE = { invalidCommand: 0x20, outOfRange: 0x21 } as const;
const DRIVER_SENSE = 8;

interface Answer {
  readonly data: Buffer;
  /** Empty for a success. */
  readonly sense: Buffer;
}

export type ScsiUnit = (cdb: Buffer) => Answer;

const good = (data: Buffer = Buffer.alloc(0)): Answer => ({ data, sense: Buffer.alloc(0) });

function refused(code: number): Answer {
  return {
    data: Buffer.alloc(0),
    sense: Buffer.from([0x70, 0, ILLEGAL_REQUEST, 0, 0, 0, 0, 10, 0, 0, 0, 0, code, 0, 0, 0, 0, 0]),
  };
}

/** A disk, or without one a tape. */
export function scsiUnit(product: string, disk?: BlockDevice): ScsiUnit {
  const kind = disk ? [0, 0] : [1, 0x80];
  const identity = Buffer.concat([
    Buffer.from([...kind, 5, 2, 31, 0, 0, 0]),
    Buffer.from(`DEVCAP  ${product.padEnd(16)}1.0 `),
  ]);
  return (given) => {
    const cdb = Buffer.concat([given, Buffer.alloc(16)]);
    if (cdb[0] === SCSI_COMMANDS.TEST_UNIT_READY) return good();
    if (cdb[0] === SCSI_COMMANDS.INQUIRY) return good(identity.subarray(0, cdb.readUInt16BE(3)));
    if (disk && cdb[0] === SCSI_COMMANDS.SYNCHRONIZE_CACHE) return good();
    if (disk && cdb[0] === SCSI_COMMANDS.READ_CAPACITY) {
      return good(Buffer.from(Uint32Array.of(disk.size / SECTOR_BYTES - 1, SECTOR_BYTES).buffer).swap32());
    }
    if (!disk || cdb[0] !== SCSI_COMMANDS.READ_10) return refused(ADDITIONAL_SENSE.invalidCommand);
    const [at, length] = [cdb.readUInt32BE(2) * SECTOR_BYTES, cdb.readUInt16BE(7) * SECTOR_BYTES];
    return at + length > disk.size ? refused(ADDITIONAL_SENSE.outOfRange) : good(disk.medium.read(at, length));
  };
}

export function sgIo(unit: ScsiUnit): Handler {
  return ({ interface_id, cmdp, dxfer_len, mx_sb_len }): Members => {
    if (interface_id !== 'S'.charCodeAt(0) || !Buffer.isBuffer(cmdp)) fail('EINVAL');
    const { data, sense } = unit(cmdp);
    const dxferp = data.subarray(0, Number(dxfer_len));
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
