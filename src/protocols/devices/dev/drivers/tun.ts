// linux/if_tun.h.
import {
  bytes,
  flags,
  hex,
  i32,
  list,
  loose,
  pointer,
  type Struct,
  struct,
  text,
  u8,
  u16,
  u32,
  ulong,
  within,
} from '../../structs/types.ts';
import {
  byValue,
  type Driver,
  gives,
  IO,
  IOR,
  IOW,
  type Ioctls,
  plain,
  type Request,
  takes,
  updates,
} from '../driver.ts';
import { linkAddress } from './wavelan.ts';

const IFF = {
  IFF_TUN: 1,
  IFF_TAP: 2,
  IFF_NAPI: 0x10,
  IFF_NAPI_FRAGS: 0x20,
  IFF_NO_CARRIER: 0x40,
  IFF_MULTI_QUEUE: 0x100,
  IFF_ATTACH_QUEUE: 0x200,
  IFF_DETACH_QUEUE: 0x400,
  IFF_PERSIST: 0x800,
  IFF_NO_PI: 0x1000,
  IFF_ONE_QUEUE: 0x2000,
  IFF_VNET_HDR: 0x4000,
  IFF_TUN_EXCL: 0x8000,
};
const OFFLOADS = { TUN_F_CSUM: 1, TUN_F_TSO4: 2, TUN_F_TSO6: 4, TUN_F_TSO_ECN: 8, TUN_F_UFO: 0x10 };

const tunValue = (name: string, type = i32): Struct => loose('tun', { [name]: type });
const set = (number: number): Request => IOW('T', number, i32);
const get = (number: number): Request => IOR('T', number, i32);

function tunIoctls(): Ioctls {
  /** The largest arm of an ifreq's union. */
  const ifmap = loose('ifmap', { start: ulong, end: ulong, rest: bytes(5) });
  const request = struct('ifreq', { ifr_name: text(16), ifr_flags: within(ifmap, flags(u16, IFF)) });
  const addressRequest = struct('ifreq', { ifr_name: text(16), ifr_hwaddr: within(ifmap, linkAddress) });

  const instruction = struct('sock_filter', { code: hex(u16), jt: u8, jf: u8, k: hex(u32) });
  const program = struct(
    'sock_fprog',
    { len: u16, filter: pointer(list(instruction), ({ len }) => Number(len)) },
    { brief: ['len'] },
  );

  return {
    TUNSETNOCSUM: byValue(set(200), tunValue('no_checksum')),
    TUNSETDEBUG: byValue(set(201), tunValue('debug')),
    TUNSETIFF: updates(set(202), request),
    TUNSETPERSIST: byValue(set(203), tunValue('persist')),
    TUNSETOWNER: byValue(set(204), tunValue('owner')),
    TUNSETLINK: byValue(set(205), tunValue('link_type')),
    TUNSETGROUP: byValue(set(206), tunValue('group')),
    TUNGETFEATURES: gives(get(207), tunValue('features', flags(u32, IFF))),
    TUNSETOFFLOAD: byValue(set(208), tunValue('offload', flags(u32, OFFLOADS))),
    TUNSETTXFILTER: takes(set(209), struct('tun_filter', { flags: hex(u16), count: u16 })),
    TUNGETIFF: gives(get(210), request),
    TUNGETSNDBUF: gives(get(211), tunValue('sndbuf')),
    TUNSETSNDBUF: takes(set(212), tunValue('sndbuf')),
    TUNATTACHFILTER: takes(IOW('T', 213, program), program),
    TUNDETACHFILTER: plain(IOW('T', 214, program)),
    TUNGETVNETHDRSZ: gives(get(215), tunValue('vnet_hdr_size')),
    TUNSETVNETHDRSZ: takes(set(216), tunValue('vnet_hdr_size')),
    TUNSETQUEUE: takes(set(217), request),
    TUNSETIFINDEX: takes(set(218), tunValue('ifindex')),
    TUNGETFILTER: gives(IOR('T', 219, program), program),
    TUNSETVNETLE: takes(set(220), tunValue('vnet_le')),
    TUNGETVNETLE: gives(get(221), tunValue('vnet_le')),
    TUNSETVNETBE: takes(set(222), tunValue('vnet_be')),
    TUNGETVNETBE: gives(get(223), tunValue('vnet_be')),
    TUNSETSTEERINGEBPF: takes(get(224), tunValue('program_fd')),
    TUNSETFILTEREBPF: takes(get(225), tunValue('program_fd')),
    TUNSETCARRIER: takes(set(226), tunValue('carrier')),
    TUNGETDEVNETNS: plain(IO('T', 227)),
    SIOCSIFHWADDR: takes(0x8924, addressRequest),
    SIOCGIFHWADDR: gives(0x8927, addressRequest),
  };
}

export const tun: Driver = {
  name: 'tun',
  nodes: [['char', 10, 200]],
  ioctls: [tunIoctls],
};
