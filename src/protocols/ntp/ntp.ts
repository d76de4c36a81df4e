import { Phrases } from '../../support/text-writer.ts';
import { uint16, uint32 } from '../kit/bytes.ts';
import type { InfoWriter } from '../kit/columns.ts';
import { flag, HEX, named, nameOf, placed, walked } from '../kit/declare.ts';
import {
  Cursor,
  custom,
  fixed,
  heading,
  ifAny,
  NO_OUTPUT,
  type Part,
  rest,
  scalar,
  sequence,
  u8,
  u16,
  u32,
  when,
} from '../kit/layout.ts';
import type { Protocol } from '../kit/protocol.ts';
import * as names from './names.ts';

const PORT = 123;
const Mode = { control: 6, private: 7 } as const;
const SECONDS_1900_TO_1970 = 2_208_988_800;
/** A key ID and the longest digest: what is longer starts with an extension field (RFC 7822). */
const LONGEST_MAC = 24;
const SHORTEST_EXTENSION = 8;

const modeOf = (flags: number): number => flags & 7;
const REQUEST_OR_RESPONSE = named({ 0: 'Request', 1: 'Response' });

/** RFC 4330, section 3: times with the top bit clear are after 2036. A time that is not set stays at the epoch. */
function timestamp(name: string, title: string): Part {
  return custom(name, title, 'absolute-time', (cursor, field) => {
    const [seconds, fraction] = [uint32(cursor.bytes, cursor.at), uint32(cursor.bytes, cursor.at + 4)];
    if (!cursor.out.wants(field) || seconds + fraction === 0) cursor.give(field, 0n, 8);
    else {
      const sinceEpoch = BigInt(seconds + (seconds < 2 ** 31 ? 2 ** 32 : 0) - SECONDS_1900_TO_1970);
      cursor.give(field, sinceEpoch * 1_000_000_000n + ((BigInt(fraction) * 1_000_000_000n) >> 32n), 8);
    }
  });
}

const EXTENSION = sequence(
  heading('ntp.ext', 'Extension'),
  u16('ntp.ext.type', 'Extension type', names.EXTENSION_TYPES),
  u16('ntp.ext.length', 'Extension length'),
  rest('ntp.ext.value', 'Extension value'),
);

const EXTENSIONS: Part = {
  fields: EXTENSION.fields,
  read(cursor) {
    while (cursor.left > LONGEST_MAC) {
      const length = uint16(cursor.bytes, cursor.at + 2);
      if (length < SHORTEST_EXTENSION || length % 4 !== 0 || length > cursor.left) return;
      cursor.within(length, EXTENSION);
    }
  },
};

const TIME_MESSAGE = sequence(
  u8('ntp.stratum', 'Stratum', names.STRATA),
  scalar('ntp.ppoll', 'Polling interval, as a power of 2', 'int8'),
  scalar('ntp.precision', 'Precision, as a power of 2', 'int8'),
  u32('ntp.rootdelay', 'Root delay, in 1/65536 s'),
  u32('ntp.rootdispersion', 'Root dispersion, in 1/65536 s'),
  scalar('ntp.refid', 'Reference ID', 'bytes', { width: 4 }),
  timestamp('ntp.reftime', 'Reference timestamp'),
  timestamp('ntp.org', 'Origin timestamp'),
  timestamp('ntp.rec', 'Receive timestamp'),
  timestamp('ntp.xmt', 'Transmit timestamp'),
  EXTENSIONS,
  ifAny(scalar('ntp.keyid', 'Key ID', 'bytes', { width: 4 }), ifAny(rest('ntp.mac', 'Message authentication code'))),
);

/** RFC 9327. */
const CONTROL_MESSAGE = sequence(
  fixed(
    placed('ntp.ctrl.flags2', 'Control flags', 'uint8', 0, HEX),
    flag('ntp.ctrl.flags2.r', 'Response', 0, 0x80, REQUEST_OR_RESPONSE),
    placed('ntp.ctrl.flags2.error', 'Error', 'uint8', 0, { mask: 0x40 }),
    placed('ntp.ctrl.flags2.more', 'More', 'uint8', 0, { mask: 0x20 }),
    placed('ntp.ctrl.flags2.opcode', 'Opcode', 'uint8', 0, { mask: 0x1f, ...names.CONTROL_OPCODES }),
  ),
  fixed(
    placed('ntp.ctrl.sequence', 'Sequence', 'uint16', 0),
    placed('ntp.ctrl.offset', 'Offset', 'uint16', 6),
    placed('ntp.ctrl.count', 'Count', 'uint16', 8),
  ),
);

/** ntpdc's requests, such as `monlist`. */
const PRIVATE_MESSAGE = sequence(
  fixed(
    placed('ntp.priv.auth', 'Authenticated', 'uint8', 0, { mask: 0x80 }),
    placed('ntp.priv.seq', 'Sequence number', 'uint8', 0, { mask: 0x7f }),
  ),
  u8('ntp.priv.impl', 'Implementation', names.IMPLEMENTATIONS),
  u8('ntp.priv.reqcode', 'Request code', names.PRIVATE_REQUESTS),
);

const FLAGS = [
  placed('ntp.flags', 'Flags', 'uint8', 0, HEX),
  placed('ntp.flags.vn', 'Version', 'uint8', 0, { mask: 0x38, ...names.VERSIONS }),
  placed('ntp.flags.mode', 'Mode', 'uint8', 0, { mask: 0x07, ...names.MODES }),
];
const LEAP = fixed(placed('ntp.flags.li', 'Leap indicator', 'uint8', 0, { mask: 0xc0, ...names.LEAP_INDICATORS }));
const PRIVATE_FLAGS = fixed(
  flag('ntp.priv.flags.r', 'Response', 0, 0x80, REQUEST_OR_RESPONSE),
  placed('ntp.priv.flags.more', 'More', 'uint8', 0, { mask: 0x40 }),
);

/** Its context is the mode. */
const MESSAGE = sequence<number>(
  when<number>(({ context }) => context < Mode.control, LEAP, TIME_MESSAGE),
  when<number>(({ context }) => context === Mode.control, LEAP, CONTROL_MESSAGE),
  when<number>(({ context }) => context === Mode.private, PRIVATE_FLAGS, PRIVATE_MESSAGE),
);

const SUMMARIES = new Phrases((flags) => `NTP Version ${(flags >> 3) & 7}, ${nameOf(names.MODES, modeOf(flags))}`);
const writeSummary: InfoWriter = (out, { bytes, start }) => out.phrase(SUMMARIES.of(bytes[start]));

export const ntp: Protocol = {
  name: 'ntp',
  title: 'Network Time Protocol',
  fields: [
    ...FLAGS,
    ...walked(MESSAGE.fields, ({ bytes, start, end }, out) =>
      MESSAGE.read(new Cursor(bytes, start, end, out, modeOf(bytes[start]))),
    ),
  ],
  claims: { 'udp.port': [PORT], 'tcp.port': [PORT] },
  decoder:
    ({ packet, id }) =>
    (bytes, start, end) => {
      if (start < end) packet.push(id, bytes, start, end);
      return true;
    },
  endsEarly({ bytes, start, end }) {
    const cursor = new Cursor(bytes, start, end, NO_OUTPUT, modeOf(bytes[start]));
    MESSAGE.read(cursor);
    return cursor.broken;
  },
  describe(layer, columns) {
    columns.protocol = 'NTP';
    columns.deferInfo(writeSummary, layer);
  },
};
