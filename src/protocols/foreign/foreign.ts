// Protocols that devcap knows only by number. Naming them keeps their payloads from passing for `data`.
import type { Protocol, TableName } from '../kit/protocol.ts';
import { FOREIGN_NUMBERS } from './numbers.ts';

/** Those that carry other packets. A filter cannot see inside them, so their frames are counted in a warning. */
export const ENCAPSULATIONS: Readonly<Partial<Record<TableName, Readonly<Record<number, string>>>>> = {
  ethertype: {
    8939: 'ERSPAN',
    8947: 'TRILL',
    17157: 'B.A.T.M.A.N.',
    25945: 'Frame Relay',
    33280: 'IEEE 802.11',
    34827: 'PPP',
    34878: 'WCCP',
    34916: 'PPPoE',
    34945: 'PPP',
    35006: 'ERSPAN',
    35045: 'MACsec',
    35047: 'IEEE 802.1ah',
    35075: 'FabricPath',
    35081: 'Cisco MetaData',
    35110: 'VN-Tag',
    35119: 'HSR',
    35135: 'IEEE 802.1BR',
    35151: 'NSH',
    41197: '6LoWPAN',
    61889: 'IEEE 802.1CB',
  },
  'ip.proto': {
    50: 'ESP',
    97: 'EtherIP',
    108: 'IPComp',
    115: 'L2TP',
    136: 'UDP-Lite',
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
  return (
    (parsed.get(table) ?? namesIn(table)).get(key) ?? ENCAPSULATIONS[table]?.[key]?.toLowerCase().replace(/\W/g, '')
  );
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
    (Object.keys(FOREIGN_NUMBERS) as TableName[]).flatMap((table) => {
      const keys = [...(parsed.get(table) ?? namesIn(table)).keys(), ...Object.keys(ENCAPSULATIONS[table] ?? {})];
      return keys.flatMap((key) => foreignName(table, Number(key)) ?? []);
    }),
  endsEarly: ({ isPartial }) => isPartial,
  describe({ detail }, columns) {
    columns.protocol = String(detail).toUpperCase();
  },
};
