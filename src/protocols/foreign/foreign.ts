// Protocols that devcap knows only by number. Naming them keeps their payloads from passing for `data`.
import { uint32 } from '../kit/bytes.ts';
import type { Protocol, TableName } from '../kit/protocol.ts';
import { FOREIGN_NUMBERS } from './numbers.ts';

/** Those that carry other packets. A filter cannot see inside them, so their frames are counted in a warning. */
export const ENCAPSULATIONS: Readonly<Partial<Record<TableName, Readonly<Record<number, string>>>>> = {
  ethertype: {
    // Those below 1536 are Linux's own, in its cooked header.
    7: 'PPP',
    25: 'IEEE 802.11',
    27: 'DSA switch tags',
    246: 'IEEE 802.15.4',
    248: 'DSA switch tags',
    249: 'QMAP',
    8933: 'Gigamon headers',
    8939: 'ERSPAN',
    8945: 'ROHC',
    8947: 'TRILL',
    17157: 'B.A.T.M.A.N.',
    25945: 'Frame Relay',
    33280: 'IEEE 802.11',
    34878: 'WCCP',
    34932: 'Broadcom switch tags',
    34945: 'PPP',
    35003: 'LWAPP',
    35006: 'ERSPAN',
    35045: 'MACsec',
    35047: 'IEEE 802.1ah',
    35075: 'FabricPath',
    35081: 'Cisco MetaData',
    35110: 'VN-Tag',
    35119: 'HSR',
    35135: 'IEEE 802.1BR',
    35151: 'NSH',
    39422: 'TECMP',
    41197: '6LoWPAN',
    53899: 'Arista headers',
    56026: 'DSA switch tags',
    61889: 'IEEE 802.1CB',
  },
  'ip.proto': {
    50: 'ESP',
    55: 'minimal encapsulation',
    94: 'IPIP',
    97: 'EtherIP',
    98: 'ENCAP',
    103: 'PIM registers',
    108: 'IPComp',
    115: 'L2TP',
    136: 'UDP-Lite',
    140: 'Shim6',
    141: 'ESP',
    145: 'NSH',
  },
  'udp.port': {
    1194: 'OpenVPN',
    1701: 'L2TP',
    2152: 'GTP',
    2268: 'AMT',
    3544: 'Teredo',
    4341: 'LISP',
    4500: 'ESP',
    4790: 'VXLAN-GPE',
    5072: 'AYIYA',
    5247: 'CAPWAP',
    6080: 'GUE',
    6343: 'sFlow',
    6784: "Weave's VXLAN",
    8285: "Flannel's UDP",
    12222: 'LWAPP',
    17754: 'ZEP',
    // Tailscale's, WireGuard's own, that of Calico and Flannel for IPv6, and Cilium's.
    41641: 'WireGuard',
    51820: 'WireGuard',
    51821: 'WireGuard',
    51871: 'WireGuard',
  },
  'tcp.port': { 1194: 'OpenVPN' },
};

/**
 * By an encapsulation's name: whether a message that starts with these four bytes carries a packet. That keeps its
 * signalling out of the warning, and any client that was given its port.
 */
const CARRIES_PACKET: Readonly<Partial<Record<string, (word: number) => boolean>>> = {
  AMT: (word) => word >>> 24 === 6,
  CAPWAP: (word) => word >>> 24 <= 1,
  // On UDP, IKE starts with zeros (RFC 3948).
  ESP: (word) => word !== 0,
  "Flannel's UDP": (word) => word >>> 28 === 4,
  GTP: (word) => word >>> 29 === 1 && ((word >>> 16) & 0xff) === 0xff,
  'PIM registers': (word) => word >>> 24 === 0x21,
  sFlow: (word) => word <= 5,
  Teredo: (word) => word >>> 28 === 6 || word >>> 16 <= 1,
  "Weave's VXLAN": (word) => word === 0x0800_0000,
  WireGuard: (word) => word === 0x0400_0000,
  ZEP: (word) => word >>> 16 === 0x4558,
};

const FIRST_USER_PORT = 1024;
const NAT_KEEPALIVE = 0xff;

/** The encapsulation that may hide a packet in these bytes. Of two ports, `key` is the likelier server's. */
export function encapsulationIn(
  table: TableName,
  key: number,
  otherKey: number,
  bytes: Uint8Array,
  start: number,
  end: number,
): string | undefined {
  const names = ENCAPSULATIONS[table];
  const name = names?.[key] ?? names?.[otherKey];
  if (!name) return undefined;
  const carriesPacket = CARRIES_PACKET[name];
  if (!carriesPacket) return names?.[key] || key >= FIRST_USER_PORT ? name : undefined;
  return (end - start < 4 ? bytes[start] !== NAT_KEEPALIVE : carriesPacket(uint32(bytes, start))) ? name : undefined;
}

const parsed = new Map<TableName, Map<number, string>>();

function namesIn(table: TableName): Map<number, string> {
  const names = new Map<number, string>();
  for (const [, name, numbers] of (FOREIGN_NUMBERS[table] ?? '').matchAll(/(\S+)=(\S+)/g)) {
    for (const number of numbers.split(',')) names.set(Number(number), name);
  }
  parsed.set(table, names);
  return names;
}

/** Wireshark's filter name for the protocol with this number. */
export function foreignName(table: TableName, key: number): string | undefined {
  return (parsed.get(table) ?? namesIn(table)).get(key);
}

const COLUMNS = new Map<string, string>();

function columnOf(name: string): string {
  if (!COLUMNS.has(name)) COLUMNS.set(name, name.toUpperCase());
  return COLUMNS.get(name) as string;
}

/** The layer of any such protocol, or of one with too few bytes to decode, with its name as the detail. The tables push it themselves. */
export const foreign: Protocol = {
  name: 'foreign',
  title: 'A protocol that devcap does not decode',
  unlisted: true,
  fields: [],
  claims: {},
  decoder: () => () => false,
  path: ({ detail }) => String(detail),
  alsoShows: () =>
    (Object.keys(FOREIGN_NUMBERS) as TableName[]).flatMap((table) => [
      ...(parsed.get(table) ?? namesIn(table)).values(),
    ]),
  endsEarly: ({ isPartial }) => isPartial,
  describe({ detail }, columns) {
    columns.protocol = columnOf(detail as string);
  },
};
