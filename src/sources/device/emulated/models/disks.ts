// sd(4), hd(4) and cciss(4).
import { COMMAND_STATUSES } from '../../../../protocols/devices/dev/drivers/cciss.ts';
import { SCSI_STATUSES } from '../../../../protocols/devices/dev/drivers/scsi-commands.ts';
import type { Members } from '../../../../protocols/devices/structs/types.ts';
import { accepted, fail, type Handler, type Model, setting, type World } from '../model.ts';
import { BlockDevice, SECTOR_BYTES } from './block.ts';
import { scsiUnit, sgIo } from './scsi.ts';

const DISK_BYTES = 8 << 20;

function disk(world: World, major: number, heads: number, sectors: number): BlockDevice {
  const geometry = { heads, sectors, cylinders: Math.floor(DISK_BYTES / SECTOR_BYTES / heads / sectors) };
  return new BlockDevice(world, { major, minor: 0, size: DISK_BYTES, accessMs: 6, geometry, hasPartitions: true });
}

export const ideDisk = (world: World): Model => disk(world, 3, 16, 63);

export function scsiDisk(world: World): Model {
  const device = disk(world, 8, 1, 16);
  return device.with({ SG_IO: sgIo(scsiUnit('EMULATED DISK', device)), SG_GET_VERSION_NUM: () => 30_527 });
}

export function raidVolume(world: World): Model {
  const device = disk(world, 104, 255, 32);
  const unit = scsiUnit('LOGICAL VOLUME', device);
  const passThrough: Handler = ({ Request, buf_size }): Members => {
    const { data, sense } = unit(((Request as Members).CDB as Buffer | undefined) ?? fail('EINVAL'));
    world.spend(2);
    if (sense.length > 0) {
      const status = { CommandStatus: COMMAND_STATUSES.CMD_TARGET_STATUS, ScsiStatus: SCSI_STATUSES.CHECK_CONDITION };
      return { error_info: { ...status, SenseLen: sense.length, SenseInfo: sense } };
    }
    const missing = Math.max(0, Number(buf_size) - data.length);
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
