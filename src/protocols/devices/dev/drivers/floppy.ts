// fd(4) and linux/fd.h.

import { sizeOf } from '../../structs/layout.ts';
import {
  address,
  bytes,
  flags,
  hex,
  i8,
  i16,
  i32,
  list,
  long,
  loose,
  type Members,
  type Moment,
  oneOf,
  padding,
  pointer,
  struct,
  text,
  u8,
  u32,
  ulong,
  within,
} from '../../structs/types.ts';
import {
  byValue,
  type Driver,
  type Extent,
  gives,
  IO,
  IOR,
  IOW,
  type Ioctls,
  plain,
  takes,
  updates,
} from '../driver.ts';
import { blockIoctls } from './block.ts';

export const FD_STATES = {
  FD_NEED_TWADDLE: 1,
  FD_VERIFY: 2,
  FD_DISK_NEWCHANGE: 4,
  FD_DISK_CHANGED: 0x10,
  FD_DISK_WRITABLE: 0x20,
};

const FD_RAW = {
  FD_RAW_READ: 1,
  FD_RAW_WRITE: 2,
  FD_RAW_NO_MOTOR: 4,
  FD_RAW_INTR: 8,
  FD_RAW_SPIN: 0x10,
  FD_RAW_NO_MOTOR_AFTER: 0x20,
  FD_RAW_NEED_DISK: 0x40,
  FD_RAW_NEED_SEEK: 0x80,
  FD_RAW_MORE: 0x100,
  FD_RAW_STOP_IF_FAILURE: 0x200,
  FD_RAW_STOP_IF_SUCCESS: 0x400,
  FD_RAW_SOFTFAILURE: 0x800,
  FD_RAW_FAILURE: 0x10000,
  FD_RAW_HARDFAILURE: 0x20000,
};

/** At exit, `length` is what was left undone. */
function rawDataLength({ flags: bits, length }: Members, { atExit, before }: Moment): number {
  if (atExit) return Number(bits) & FD_RAW.FD_RAW_READ ? Number(before.length) - Number(length) : 0;
  return Number(bits) & FD_RAW.FD_RAW_WRITE ? Number(length) : 0;
}

const MAX_CHAINED_COMMANDS = 100;

function floppyIoctls(): Ioctls {
  const format = struct(
    'floppy_struct',
    {
      size: u32,
      sect: u32,
      head: u32,
      track: u32,
      stretch: u32,
      gap: hex(u8),
      rate: hex(u8),
      spec1: hex(u8),
      fmt_gap: hex(u8),
      name: address,
    },
    { brief: ['size', 'sect', 'head', 'track'] },
  );
  const trackToFormat = struct('format_descr', { device: u32, head: u32, track: u32 });
  const maxErrors = struct('floppy_max_errors', {
    abort: u32,
    read_track: u32,
    reset: u32,
    recal: u32,
    reporting: u32,
  });

  const driveParameters = struct(
    'floppy_drive_params',
    {
      cmos: i8,
      max_dtr: ulong,
      hlt: ulong,
      hut: ulong,
      srt: ulong,
      spinup: ulong,
      spindown: ulong,
      spindown_offset: u8,
      select_delay: u8,
      rps: u8,
      tracks: u8,
      timeout: ulong,
      interleave_sect: u8,
      max_errors: maxErrors,
      flags: flags(u8, {
        FD_DEBUG: 2,
        FD_SILENT_DCL_CLEAR: 4,
        FTD_MSG: 0x10,
        FD_BROKEN_DCL: 0x20,
        FD_INVERTED_DCL: 0x80,
      }),
      read_track: i8,
      autodetect: list(i16, 8),
      checkfreq: i32,
      native_format: i32,
    },
    { brief: ['cmos', 'max_dtr', 'rps', 'tracks', 'flags', 'native_format'] },
  );

  const driveState = struct(
    'floppy_drive_struct',
    {
      flags: flags(ulong, FD_STATES),
      spinup_date: ulong,
      select_date: ulong,
      first_read_date: ulong,
      probed_format: i16,
      track: i16,
      maxblock: i16,
      maxtrack: i16,
      generation: i32,
      keep_data: i32,
      fd_ref: i32,
      fd_device: i32,
      last_checked: ulong,
      dmabuf: address,
      bufblocks: i32,
    },
    { brief: ['flags', 'track', 'generation'] },
  );

  const controllerState = struct('floppy_fdc_state', {
    spec1: i32,
    spec2: i32,
    dtr: i32,
    version: hex(u8),
    dor: hex(u8),
    address,
    bits: {
      ...flags(
        u32,
        {},
        {
          rawcmd: { mask: 3 },
          reset: { mask: 4 },
          need_configure: { mask: 8 },
          perp_mode: { mask: 0x30 },
          has_fifo: { mask: 0x40 },
        },
      ),
      isAnonymous: true,
    },
    driver_version: hex(u32),
    track: list(u8, 4),
  });

  const writeErrors = struct(
    'floppy_write_errors',
    {
      write_errors: u32,
      first_error_sector: ulong,
      first_error_generation: i32,
      last_error_sector: ulong,
      last_error_generation: i32,
      badness: u32,
    },
    { brief: ['write_errors', 'badness'] },
  );

  const rawCommand = struct(
    'floppy_raw_cmd',
    {
      flags: flags(u32, FD_RAW),
      data: pointer(bytes(), rawDataLength),
      kernel_data: address,
      next: address,
      length: long,
      phys_length: long,
      buffer_length: i32,
      rate: u8,
      cmd_count: u8,
      cmd: within(bytes(16), bytes('cmd_count')),
      reply_count: u8,
      reply: within(bytes(16), bytes('reply_count')),
      track: i32,
      resultcode: i32,
      reserved1: padding(i32),
      reserved2: padding(i32),
    },
    { brief: ['flags', 'cmd', 'reply', 'data'] },
  );
  const rawCommands = loose('floppy', { commands: list(rawCommand) });
  function chainLength({ peek, layout }: Extent): number {
    let count = 1;
    while (count < MAX_CHAINED_COMMANDS && Number(peek(rawCommand, count - 1).flags) & FD_RAW.FD_RAW_MORE) count++;
    return count * sizeOf(rawCommand, layout);
  }

  const driveType = loose('floppy', { drive_type: text(16) });
  const resetMode = loose('floppy', {
    reset_mode: oneOf(i32, { FD_RESET_IF_NEEDED: 0, FD_RESET_IF_RAWCMD: 1, FD_RESET_ALWAYS: 2 }),
  });

  return {
    FDGETPRM: gives(IOR(2, 0x04, format), format),
    FDGETMAXERRS: gives(IOR(2, 0x0e, maxErrors), maxErrors),
    FDGETDRVTYP: gives(IOR(2, 0x0f, driveType), driveType),
    FDGETDRVPRM: gives(IOR(2, 0x11, driveParameters), driveParameters),
    FDGETDRVSTAT: gives(IOR(2, 0x12, driveState), driveState),
    FDPOLLDRVSTAT: gives(IOR(2, 0x13, driveState), driveState),
    FDGETFDCSTAT: gives(IOR(2, 0x15, controllerState), controllerState),
    FDWERRORGET: gives(IOR(2, 0x17, writeErrors), writeErrors),
    FDCLRPRM: plain(IO(2, 0x41)),
    FDSETPRM: takes(IOW(2, 0x42, format), format),
    FDDEFPRM: takes(IOW(2, 0x43, format), format),
    FDMSGON: plain(IO(2, 0x45)),
    FDMSGOFF: plain(IO(2, 0x46)),
    FDFMTBEG: plain(IO(2, 0x47)),
    FDFMTTRK: takes(IOW(2, 0x48, trackToFormat), trackToFormat),
    FDFMTEND: plain(IO(2, 0x49)),
    FDSETEMSGTRESH: byValue(IO(2, 0x4a), loose('floppy', { error_threshold: i32 })),
    FDFLUSH: plain(IO(2, 0x4b)),
    FDSETMAXERRS: takes(IOW(2, 0x4c, maxErrors), maxErrors),
    FDRESET: byValue(IO(2, 0x54), resetMode),
    FDWERRORCLR: plain(IO(2, 0x56)),
    FDRAWCMD: { ...updates(IO(2, 0x58), rawCommands), length: chainLength },
    FDTWADDLE: plain(IO(2, 0x59)),
    FDEJECT: plain(IO(2, 0x5a)),
    FDSETDRVPRM: takes(IOW(2, 0x90, driveParameters), driveParameters),
  };
}

export const floppy: Driver = {
  name: 'fd',
  nodes: [['block', 2]],
  ioctls: [floppyIoctls, blockIoctls],
};
