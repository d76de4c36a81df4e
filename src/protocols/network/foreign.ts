// Protocols that devcap knows only by number. Naming them keeps their payloads from passing for `data`.
import type { Protocol, TableName } from '../protocol.ts';
import { FOREIGN_NUMBERS } from './foreign-numbers.ts';

/** Those that carry other packets. A filter cannot see inside them, so their frames are counted in a warning. */
export const ENCAPSULATIONS: Readonly<Partial<Record<TableName, Readonly<Record<number, string>>>>> = {
  ethertype: {
    0x22eb: 'ERSPAN',
    0x22f3: 'TRILL',
    0x4305: 'B.A.T.M.A.N.',
    0x6559: 'Frame Relay',
    0x8200: 'IEEE 802.11',
    0x880b: 'PPP',
    0x883e: 'WCCP',
    0x8847: 'MPLS',
    0x8848: 'MPLS',
    0x8864: 'PPPoE',
    0x8881: 'PPP',
    0x88be: 'ERSPAN',
    0x88e5: 'MACsec',
    0x88e7: 'IEEE 802.1ah',
    0x8903: 'FabricPath',
    0x8909: 'Cisco MetaData',
    0x8926: 'VN-Tag',
    0x892f: 'HSR',
    0x893f: 'IEEE 802.1BR',
    0x894f: 'NSH',
    0xa0ed: '6LoWPAN',
    0xf1c1: 'IEEE 802.1CB',
  },
  'ip.proto': {
    50: 'ESP',
    97: 'EtherIP',
    108: 'IPComp',
    115: 'L2TP',
    136: 'UDP-Lite',
    137: 'MPLS',
    140: 'Shim6',
    145: 'NSH',
  },
  'udp.port': {
    1701: 'L2TP',
    2152: 'GTP',
    3544: 'Teredo',
    4341: 'LISP',
    4500: 'ESP',
    4790: 'VXLAN-GPE',
    5072: 'AYIYA',
    5247: 'CAPWAP',
    6081: 'Geneve',
    6635: 'MPLS',
    37008: 'TZSP',
  },
};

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
  return (parsed.get(table) ?? namesIn(table)).get(key) ?? ENCAPSULATIONS[table]?.[key]?.toLowerCase();
}

/** The layer of any such protocol, with its name as the detail. The tables push it themselves. */
export const foreign: Protocol = {
  name: 'foreign',
  title: 'A protocol that devcap does not decode',
  unlisted: true,
  fields: [],
  claims: {},
  decoder: () => () => false,
  path: ({ detail }) => String(detail),
  describe({ detail }, columns) {
    columns.protocol = String(detail).toUpperCase();
  },
};
