// linux/i2c-dev.h and i2c.h.
import {
  bytes,
  flags,
  hex,
  list,
  loose,
  type Members,
  type Moment,
  oneOf,
  pointer,
  struct,
  u8,
  u16,
  u32,
  ulong,
} from '../../structs/types.ts';
import { byValue, type Driver, gives, type Ioctls, updates } from '../driver.ts';

const I2C_M = {
  I2C_M_RD: 1,
  I2C_M_TEN: 0x10,
  I2C_M_RECV_LEN: 0x400,
  I2C_M_NO_RD_ACK: 0x800,
  I2C_M_IGNORE_NAK: 0x1000,
  I2C_M_REV_DIR_ADDR: 0x2000,
  I2C_M_NOSTART: 0x4000,
  I2C_M_STOP: 0x8000,
};
const I2C_RDWR_IOCTL_MAX_MSGS = 42;

const SMBUS = {
  I2C_SMBUS_QUICK: 0,
  I2C_SMBUS_BYTE: 1,
  I2C_SMBUS_BYTE_DATA: 2,
  I2C_SMBUS_WORD_DATA: 3,
  I2C_SMBUS_PROC_CALL: 4,
  I2C_SMBUS_BLOCK_DATA: 5,
  I2C_SMBUS_I2C_BLOCK_BROKEN: 6,
  I2C_SMBUS_BLOCK_PROC_CALL: 7,
  I2C_SMBUS_I2C_BLOCK_DATA: 8,
};
/** By transaction. A block is its length, and then up to 33 bytes. */
const SMBUS_BYTES = [0, 1, 1, 2, 2, 34, 34, 34, 34];

function smbusLength({ read_write: isRead, size }: Members, { atExit }: Moment): number {
  const goesBothWays = size === SMBUS.I2C_SMBUS_PROC_CALL || size === SMBUS.I2C_SMBUS_BLOCK_PROC_CALL;
  // A lone byte is sent as the command.
  if (size === SMBUS.I2C_SMBUS_BYTE && !isRead) return 0;
  return goesBothWays || Boolean(isRead) === atExit ? (SMBUS_BYTES[Number(size)] ?? 0) : 0;
}

function i2cIoctls(): Ioctls {
  const message = struct('i2c_msg', {
    addr: hex(u16),
    flags: flags(u16, I2C_M),
    len: u16,
    buf: pointer(bytes(), (owner, { atExit }) =>
      Boolean(Number(owner.flags) & I2C_M.I2C_M_RD) === atExit ? Number(owner.len) : 0,
    ),
  });
  const transfer = struct(
    'i2c_rdwr_ioctl_data',
    {
      msgs: pointer(list(message), ({ nmsgs }) => Math.min(Number(nmsgs), I2C_RDWR_IOCTL_MAX_MSGS)),
      nmsgs: u32,
    },
    { brief: ['msgs'] },
  );

  const smbus = struct('i2c_smbus_ioctl_data', {
    read_write: oneOf(u8, { I2C_SMBUS_WRITE: 0, I2C_SMBUS_READ: 1 }),
    command: hex(u8),
    size: oneOf(u32, SMBUS),
    data: pointer(bytes(), smbusLength),
  });

  const functions = flags(ulong, {
    I2C_FUNC_I2C: 1,
    I2C_FUNC_10BIT_ADDR: 2,
    I2C_FUNC_PROTOCOL_MANGLING: 4,
    I2C_FUNC_SMBUS_PEC: 8,
    I2C_FUNC_NOSTART: 0x10,
    I2C_FUNC_SLAVE: 0x20,
    I2C_FUNC_SMBUS_BLOCK_PROC_CALL: 0x8000,
    I2C_FUNC_SMBUS_QUICK: 0x1_0000,
    I2C_FUNC_SMBUS_READ_BYTE: 0x2_0000,
    I2C_FUNC_SMBUS_WRITE_BYTE: 0x4_0000,
    I2C_FUNC_SMBUS_READ_BYTE_DATA: 0x8_0000,
    I2C_FUNC_SMBUS_WRITE_BYTE_DATA: 0x10_0000,
    I2C_FUNC_SMBUS_READ_WORD_DATA: 0x20_0000,
    I2C_FUNC_SMBUS_WRITE_WORD_DATA: 0x40_0000,
    I2C_FUNC_SMBUS_PROC_CALL: 0x80_0000,
    I2C_FUNC_SMBUS_READ_BLOCK_DATA: 0x100_0000,
    I2C_FUNC_SMBUS_WRITE_BLOCK_DATA: 0x200_0000,
    I2C_FUNC_SMBUS_READ_I2C_BLOCK: 0x400_0000,
    I2C_FUNC_SMBUS_WRITE_I2C_BLOCK: 0x800_0000,
  });
  const chip = loose('i2c', { addr: hex(ulong) });

  return {
    I2C_RETRIES: byValue(0x701, loose('i2c', { retries: ulong })),
    I2C_TIMEOUT: byValue(0x702, loose('i2c', { timeout: ulong })),
    I2C_SLAVE: byValue(0x703, chip),
    I2C_TENBIT: byValue(0x704, loose('i2c', { ten_bit: ulong })),
    I2C_FUNCS: gives(0x705, loose('i2c', { funcs: functions })),
    I2C_SLAVE_FORCE: byValue(0x706, chip),
    I2C_RDWR: updates(0x707, transfer),
    I2C_PEC: byValue(0x708, loose('i2c', { pec: ulong })),
    I2C_SMBUS: updates(0x720, smbus),
  };
}

export const i2c: Driver = {
  name: 'i2c',
  nodes: [['char', 89]],
  ioctls: [i2cIoctls],
};
