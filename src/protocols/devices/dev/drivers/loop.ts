// loop(4) and linux/loop.h.
import {
  bytes,
  flags,
  hex,
  i32,
  list,
  loose,
  oldDeviceRoom,
  oneOf,
  padding,
  secret,
  struct,
  text,
  u16,
  u32,
  u64,
  ulong,
  within,
} from '../../structs/types.ts';
import { byValue, type Driver, gives, type Ioctls, plain, takes } from '../driver.ts';
import { blockIoctls } from './block.ts';

export const LO_FLAGS = { LO_FLAGS_READ_ONLY: 1, LO_FLAGS_AUTOCLEAR: 4, LO_FLAGS_PARTSCAN: 8, LO_FLAGS_DIRECT_IO: 16 };

const [LOOP_SET_STATUS, LOOP_GET_STATUS] = [0x4c02, 0x4c03];

/** Whether an ioctl's struct is `loop_info`, the only one that 64-bit processors lay out differently. */
export const hasOldDevices = (request: number): boolean => request === LOOP_SET_STATUS || request === LOOP_GET_STATUS;

function loopIoctls(): Ioctls {
  const loFlags = flags(u32, LO_FLAGS);
  const cipher = oneOf(u32, {
    LO_CRYPT_NONE: 0,
    LO_CRYPT_XOR: 1,
    LO_CRYPT_DES: 2,
    LO_CRYPT_FISH2: 3,
    LO_CRYPT_BLOW: 4,
    LO_CRYPT_CAST128: 5,
    LO_CRYPT_IDEA: 6,
    LO_CRYPT_DUMMY: 9,
    LO_CRYPT_SKIPJACK: 10,
    LO_CRYPT_CRYPTOAPI: 18,
  });
  const oldDevice = within(oldDeviceRoom, hex(u16));

  const info = struct('loop_info', {
    lo_number: i32,
    lo_device: oldDevice,
    lo_inode: ulong,
    lo_rdevice: oldDevice,
    lo_offset: i32,
    lo_encrypt_type: cipher,
    lo_encrypt_key_size: i32,
    lo_flags: loFlags,
    lo_name: text(64),
    lo_encrypt_key: secret(bytes(32)),
    lo_init: list(ulong, 2),
    reserved: padding(bytes(4)),
  });
  const info64 = struct('loop_info64', {
    lo_device: hex(u64),
    lo_inode: u64,
    lo_rdevice: hex(u64),
    lo_offset: u64,
    lo_sizelimit: u64,
    lo_number: u32,
    lo_encrypt_type: cipher,
    lo_encrypt_key_size: u32,
    lo_flags: loFlags,
    lo_file_name: text(64),
    lo_crypt_name: text(64),
    lo_encrypt_key: secret(bytes(32)),
    lo_init: list(u64, 2),
  });
  const config = struct('loop_config', { fd: u32, block_size: u32, info: info64, __reserved: padding(list(u64, 8)) });

  const backingFile = loose('loop', { fd: i32 });
  const loopNumber = loose('loop', { number: i32 });

  return {
    LOOP_SET_FD: byValue(0x4c00, backingFile),
    LOOP_CLR_FD: plain(0x4c01),
    LOOP_SET_STATUS: takes(LOOP_SET_STATUS, info),
    LOOP_GET_STATUS: gives(LOOP_GET_STATUS, info),
    LOOP_SET_STATUS64: takes(0x4c04, info64),
    LOOP_GET_STATUS64: gives(0x4c05, info64),
    LOOP_CHANGE_FD: byValue(0x4c06, backingFile),
    LOOP_SET_CAPACITY: plain(0x4c07),
    LOOP_SET_DIRECT_IO: byValue(0x4c08, loose('loop', { direct_io: ulong })),
    LOOP_SET_BLOCK_SIZE: byValue(0x4c09, loose('loop', { block_size: ulong })),
    LOOP_CONFIGURE: takes(0x4c0a, config),
    LOOP_CTL_ADD: byValue(0x4c80, loopNumber),
    LOOP_CTL_REMOVE: byValue(0x4c81, loopNumber),
    LOOP_CTL_GET_FREE: plain(0x4c82),
  };
}

export const loop: Driver = {
  name: 'loop',
  nodes: [
    ['block', 7],
    ['char', 10, 237],
  ],
  ioctls: [loopIoctls, blockIoctls],
};
