// wavelan(4), and the wireless extensions of linux/wireless.h, which programs call through any socket.
import {
  bytes,
  hex,
  i16,
  i32,
  list,
  loose,
  type Members,
  oneOf,
  type Pointer,
  padding,
  pointer,
  type Struct,
  struct,
  type Type,
  text,
  u8,
  u16,
  u32,
  within,
} from '../../structs/types.ts';
import { type Driver, gives, type Ioctls, takes } from '../driver.ts';

export const linkAddress = struct(
  'sockaddr',
  { sa_family: u16, sa_data: within(bytes(14), bytes(6)) },
  { brief: ['sa_data'] },
);

const IW_MODES = {
  IW_MODE_AUTO: 0,
  IW_MODE_ADHOC: 1,
  IW_MODE_INFRA: 2,
  IW_MODE_MASTER: 3,
  IW_MODE_REPEAT: 4,
  IW_MODE_SECOND: 5,
  IW_MODE_MONITOR: 6,
  IW_MODE_MESH: 7,
};

/** An iwreq, as one arm of its union. */
const requestWith = (arm: string, type: Type): Struct =>
  struct('iwreq', { ifr_name: text(16), [`u.${arm}`]: within(bytes(16), type) }, { brief: [`u.${arm}`] });

/** What fills an iw_point's buffer. */
type Filler = 'program' | 'driver';

/** `unit` is what `length` counts in bytes, or 0 where the target is one struct. */
function point(target: Type, filler: Filler, { key = 'iw_point.pointer', unit = 1, isSecret = false } = {}): Struct {
  const count: Pointer['count'] = ({ length }, { atExit }) =>
    atExit === (filler === 'driver') ? Number(length) * unit || Number(unit === 0) : 0;
  const capacity = unit === 0 ? ({ length }: Members) => Number(length) : undefined;
  return struct(
    'iw_point',
    { pointer: pointer(target, count, { key, isSecret, capacity }), length: u16, flags: hex(u16) },
    { brief: ['length', 'pointer'] },
  );
}

/** A setting's two ioctls, at this number and the next. */
function setting(name: string, number: number, arm: string, type: Type | ((filler: Filler) => Type)): Ioctls {
  const [given, asked] = typeof type === 'function' ? [type('program'), type('driver')] : [type, type];
  return {
    [`SIOCSIW${name}`]: takes(number, requestWith(arm, given)),
    [`SIOCGIW${name}`]: gives(number + 1, requestWith(arm, asked)),
  };
}

const words = (filler: Filler): Type => point(text(), filler, { key: 'iw_point.text' });
const raw = (filler: Filler): Type => point(bytes(), filler);
const key = (filler: Filler): Type => point(bytes(), filler, { isSecret: true });

/** The driver gives an address for each station, and then a quality for each, which are left as bytes. */
const stations = (filler: Filler): Type =>
  filler === 'program' ? point(list(linkAddress), filler) : point(bytes(), filler, { unit: 20 });

function wirelessIoctls(): Ioctls {
  const parameter = struct(
    'iw_param',
    { value: i32, fixed: u8, disabled: u8, flags: hex(u16) },
    { brief: ['value', 'disabled'] },
  );
  const frequency = struct('iw_freq', { m: i32, e: i16, i: u8, flags: hex(u8) }, { brief: ['m', 'e'] });
  const quality = struct(
    'iw_quality',
    { qual: u8, level: u8, noise: u8, updated: hex(u8) },
    { brief: ['qual', 'level', 'noise'] },
  );
  const statistics = struct('iw_statistics', {
    status: hex(u16),
    qual: quality,
    discard: struct('iw_discarded', { nwid: u32, code: u32, fragment: u32, retries: u32, misc: u32 }),
    miss: struct('iw_missed', { beacon: u32 }),
  });
  const privateCall = struct(
    'iw_priv_args',
    { cmd: hex(u32), set_args: hex(u16), get_args: hex(u16), name: text(16) },
    { brief: ['name'] },
  );
  const spyThreshold = struct('iw_thrspy', { addr: linkAddress, qual: quality, low: quality, high: quality });
  const range = struct(
    'iw_range',
    {
      throughput: u32,
      min_nwid: u32,
      max_nwid: u32,
      old_num_channels: u16,
      old_num_frequency: u8,
      scan_capa: hex(u8),
      event_capa: list(hex(u32), 6),
      sensitivity: i32,
      max_qual: quality,
      avg_qual: quality,
      num_bitrates: u8,
      bitrate: within(list(i32, 32), list(i32, 'num_bitrates')),
      min_rts: i32,
      max_rts: i32,
      min_frag: i32,
      max_frag: i32,
      min_pmp: i32,
      max_pmp: i32,
      min_pmt: i32,
      max_pmt: i32,
      pmp_flags: hex(u16),
      pmt_flags: hex(u16),
      pm_capa: hex(u16),
      encoding_size: list(u16, 8),
      num_encoding_sizes: u8,
      max_encoding_tokens: u8,
      encoding_login_index: u8,
      txpower_capa: hex(u16),
      num_txpower: u8,
      txpower: within(list(i32, 8), list(i32, 'num_txpower')),
      we_version_compiled: u8,
      we_version_source: u8,
      retry_capa: hex(u16),
      retry_flags: hex(u16),
      r_time_flags: hex(u16),
      min_retry: i32,
      max_retry: i32,
      min_r_time: i32,
      max_r_time: i32,
      num_channels: u16,
      num_frequency: u8,
      freq: within(list(frequency, 32), list(frequency, 'num_frequency')),
      enc_capa: hex(u32),
    },
    { brief: ['throughput', 'num_channels', 'we_version_compiled'] },
  );

  return {
    SIOCSIWCOMMIT: takes(0x8b00, requestWith('name', padding(text(16)))),
    SIOCGIWNAME: gives(0x8b01, requestWith('name', text(16))),
    ...setting('NWID', 0x8b02, 'nwid', parameter),
    ...setting('FREQ', 0x8b04, 'freq', frequency),
    ...setting('MODE', 0x8b06, 'mode', oneOf(u32, IW_MODES)),
    ...setting('SENS', 0x8b08, 'sens', parameter),
    SIOCGIWRANGE: gives(0x8b0b, requestWith('data', point(range, 'driver', { unit: 0 }))),
    SIOCGIWPRIV: gives(0x8b0d, requestWith('data', point(list(privateCall), 'driver'))),
    SIOCGIWSTATS: gives(0x8b0f, requestWith('data', point(statistics, 'driver', { unit: 0 }))),
    ...setting('SPY', 0x8b10, 'data', stations),
    ...setting('THRSPY', 0x8b12, 'data', (filler) => point(spyThreshold, filler, { unit: 0 })),
    ...setting('AP', 0x8b14, 'ap_addr', linkAddress),
    SIOCSIWMLME: takes(0x8b16, requestWith('data', raw('program'))),
    SIOCGIWAPLIST: gives(0x8b17, requestWith('data', stations('driver'))),
    ...setting('SCAN', 0x8b18, 'data', raw),
    ...setting('ESSID', 0x8b1a, 'essid', words),
    ...setting('NICKN', 0x8b1c, 'data', words),
    ...setting('RATE', 0x8b20, 'bitrate', parameter),
    ...setting('RTS', 0x8b22, 'rts', parameter),
    ...setting('FRAG', 0x8b24, 'frag', parameter),
    ...setting('TXPOW', 0x8b26, 'txpower', parameter),
    ...setting('RETRY', 0x8b28, 'retry', parameter),
    ...setting('ENCODE', 0x8b2a, 'encoding', key),
    ...setting('POWER', 0x8b2c, 'power', parameter),
    ...setting('GENIE', 0x8b30, 'data', raw),
    ...setting('AUTH', 0x8b32, 'param', parameter),
    ...setting('ENCODEEXT', 0x8b34, 'encoding', key),
    SIOCSIWPMKSA: takes(0x8b36, requestWith('data', key('program'))),
  };
}

/** Other cards give these numbers other meanings. */
function wavelanIoctls(): Ioctls {
  const threshold = requestWith('name', loose('wavelan', { quality_threshold: u8 }));

  return {
    SIOCSIPQTHR: takes(0x8be0, threshold),
    SIOCGIPQTHR: gives(0x8be1, threshold),
    SIOCSIPHISTO: takes(0x8be2, requestWith('data', point(list(u8), 'program', { key: 'wavelan.levels' }))),
    SIOCGIPHISTO: gives(0x8be3, requestWith('data', point(list(u32), 'driver', { key: 'wavelan.histogram' }))),
  };
}

export const wireless: Driver = { name: 'wireless', nodes: [['socket']], ioctls: [wirelessIoctls] };
/** Linux no longer has this driver, so only the emulator names it. */
export const wavelan: Driver = { name: 'wavelan', nodes: [], ioctls: [wavelanIoctls, wirelessIoctls] };
