// sd(4), hd(4) and cciss(4).
import { COMMAND_STATUSES } from '../../../../protocols/devices/dev/drivers/cciss.ts';
import { SCSI_STATUSES } from '../../../../protocols/devices/dev/drivers/scsi-commands.ts';
import type { Members } from '../../../../protocols/devices/structs/types.ts';
import { accepted, fail, type Handler, setting, type World } from '../model.ts';
import { BlockDevice, type BlockTraits, SECTOR_BYTES } from './block.ts';
import { scsiHandlers, scsiUnit, sgIo } from './scsi.ts';

function disk(
  world: World,
  [major, minor]: readonly [number, number],
  size: number,
  heads: number,
  sectors: number,
  files?: BlockTraits['files'],
): BlockDevice {
  const geometry = { heads, sectors, cylinders: Math.floor(size / SECTOR_BYTES / heads / sectors) };
  return new BlockDevice(world, { major, minor, size, accessMs: 6, geometry, hasPartitions: true, files });
}

export const ideDisk = (world: World, size: number): BlockDevice => disk(world, [3, 0], size, 16, 63);

export function scsiDisk(world: World, size: number, minor: number): BlockDevice {
  // SCSI's rule for a geometry: 1024 cylinders, and as few heads as hold them with up to 62 sectors a track.
  const perCylinder = size / SECTOR_BYTES / 1024;
  const heads = Math.ceil(perCylinder / 62);
  const product = 'EMULATED DISK';
  const files = {
    'device/vendor': 'DEVCAP  ',
    'device/model': product.padEnd(16),
    'device/rev': '1.0 ',
    'device/type': 0,
  };
  const device = disk(world, [8, minor], size, heads, Math.ceil(perCylinder / heads), files);
  return device.with(scsiHandlers(product, device));
}

export function raidVolume(world: World, size: number): BlockDevice {
  const device = disk(world, [104, 0], size, 255, 32);
  const unit = scsiUnit('LOGICAL VOLUME', device);
  const passThrough: Handler = ({ Request, buf, buf_size }): Members => {
    const { data, sense } = unit(((Request as Members).CDB as Buffer | undefined) ?? fail('EINVAL'), buf);
    world.spend(2);
    if (sense.length > 0) {
      const status = { CommandStatus: COMMAND_STATUSES.CMD_TARGET_STATUS, ScsiStatus: SCSI_STATUSES.CHECK_CONDITION };
      return { error_info: { ...status, SenseLen: sense.length, SenseInfo: sense } };
    }
    const missing = Buffer.isBuffer(buf) && data.length === 0 ? 0 : Math.max(0, Number(buf_size) - data.length);
    return {
      buf: data,
      error_info: { CommandStatus: missing && COMMAND_STATUSES.CMD_DATA_UNDERRUN, ResidualCnt: missing },
    };
  };
  return device.with({
    CCISS_GETPCIINFO: () => ({ bus: 6, board_id: 0x3234_103c }),
    CCISS_GETFIRMVER: () => ({ firmware: '7.24' }),
    CCISS_GETDRIVVER: () => 0x3_061a,
    CCISS_GETBUSTYPES: () => 2,
    CCISS_GETHEARTBEAT: () => Math.floor(world.time / 1e8) % 2 ** 32,
    CCISS_GETLUNINFO: () => ({ LunID: 0x4000_0000, num_opens: 1 }),
    CCISS_PASSTHRU: passThrough,
    CCISS_BIG_PASSTHRU: passThrough,
    SG_IO: sgIo(unit),
    ...setting('CCISS_GETINTINFO', 'CCISS_SETINTINFO', { delay: 0, count: 1 }),
    ...setting('CCISS_GETNODENAME', 'CCISS_SETNODENAME', { node_name: 'server' }),
    ...accepted('CCISS_REGNEWD', 'CCISS_REVALIDVOLS'),
  });
}
