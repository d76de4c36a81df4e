// The extensions of hellos. Some differ between a client's and a server's.
import { named, placed } from '../kit/declare.ts';
import type { FieldType } from '../kit/field.ts';
import {
  type Cursor,
  either,
  fixed,
  ifAny,
  type NumberPart,
  type Part,
  repeated,
  rest,
  sequence,
  sized,
  tagged,
  u8,
  u16,
  u32,
  when,
} from '../kit/layout.ts';
import { GROUPS, HASHES, SIGNATURE_SCHEMES, SIGNATURES } from './algorithm-names.ts';
import * as names from './names.ts';
import { Extension, type HandshakeContext, HandshakeType } from './session.ts';

export type TlsPart = Part<HandshakeContext>;

const isClientHello = ({ context }: Cursor<HandshakeContext>): boolean => context.type === HandshakeType.clientHello;

const bySender = (client: TlsPart, server: TlsPart): TlsPart => either(isClientHello, client, server);

/** A length and, unless it is 0, a value. */
export function opaque(length: NumberPart, name: string, title: string, type: FieldType = 'bytes'): Part {
  return sized(length, ifAny(rest(name, title, type)));
}

export const SIGNATURE_SCHEME = fixed(
  placed('tls.handshake.sig_hash_alg', 'Signature algorithm', 'uint16', 0, SIGNATURE_SCHEMES),
  placed('tls.handshake.sig_hash_hash', 'Hash of a signature algorithm', 'uint8', 0, HASHES),
  placed('tls.handshake.sig_hash_sig', 'Signature of a signature algorithm', 'uint8', 1, SIGNATURES),
);

export const SIGNATURE_SCHEME_LIST = sized(
  u16('tls.handshake.sig_hash_alg_len', 'Signature algorithms length'),
  repeated(SIGNATURE_SCHEME),
);

const PREFIX = 'tls.handshake.extensions';

const SERVER_NAME = sized(
  u16(`${PREFIX}_server_name_list_len`, 'Server name list length'),
  repeated(
    u8(`${PREFIX}_server_name_type`, 'Server name type', named({ 0: 'host_name' })),
    opaque(u16(`${PREFIX}_server_name_len`, 'Server name length'), `${PREFIX}_server_name`, 'Server name', 'string'),
  ),
);

const PROTOCOL_NAMES = sized(
  u16(`${PREFIX}_alpn_len`, 'ALPN list length'),
  repeated(opaque(u8(`${PREFIX}_alpn_str_len`, 'ALPN string length'), `${PREFIX}_alpn_str`, 'ALPN protocol', 'string')),
);

const KEY_SHARE = sequence(
  u16(`${PREFIX}_key_share_group`, 'Key share group', GROUPS),
  opaque(
    u16(`${PREFIX}_key_share_key_exchange_length`, 'Key exchange length'),
    `${PREFIX}_key_share_key_exchange`,
    'Key exchange',
  ),
);

const KEY_SHARES = bySender(
  sized(u16(`${PREFIX}_key_share_client_length`, 'Client key share length'), repeated(KEY_SHARE)),
  sequence(
    // A Hello Retry Request names a group, and has no key.
    when(({ left }) => left === 2, u16(`${PREFIX}_key_share_selected_group`, 'Selected group', GROUPS)),
    ifAny(KEY_SHARE),
  ),
);

const PRE_SHARED_KEY = bySender(
  sized(
    u16(`${PREFIX}.psk.identities.length`, 'PSK identities length'),
    repeated(
      opaque(
        u16(`${PREFIX}.psk.identity.identity_length`, 'PSK identity length'),
        `${PREFIX}.psk.identity.identity`,
        'PSK identity',
      ),
      u32(`${PREFIX}.psk.identity.obfuscated_ticket_age`, 'Obfuscated ticket age'),
    ),
  ),
  u16(`${PREFIX}.psk.identity.selected`, 'Selected PSK identity'),
);

const SUPPORTED_VERSION = u16(`${PREFIX}.supported_version`, 'Supported version', names.VERSIONS);

export const STATUS_TYPE = u8(`${PREFIX}_status_request_type`, 'Certificate status type', names.STATUS_TYPES);

const EXTENSION = tagged<HandshakeContext>({
  type: placed('tls.handshake.extension.type', 'Extension type', 'uint16', 0, names.EXTENSION_TYPES),
  length: placed('tls.handshake.extension.len', 'Extension length', 'uint16', 0),
  cases: {
    [Extension.serverName]: ifAny(SERVER_NAME),
    1: u8('tls.handshake.max_fragment_length', 'Maximum fragment length', names.FRAGMENT_LENGTHS),
    5: when(isClientHello, ifAny(STATUS_TYPE)),
    [Extension.supportedGroups]: sized(
      u16(`${PREFIX}_supported_groups_length`, 'Supported groups length'),
      repeated(u16(`${PREFIX}_supported_group`, 'Supported group', { ...GROUPS, hex: true })),
    ),
    11: sized(
      u8(`${PREFIX}_ec_point_formats_length`, 'EC point formats length'),
      repeated(u8(`${PREFIX}_ec_point_format`, 'EC point format', names.POINT_FORMATS)),
    ),
    13: SIGNATURE_SCHEME_LIST,
    15: u8('tls.handshake.extension.heartbeat.mode', 'Heartbeat mode', names.HEARTBEAT_MODES),
    [Extension.alpn]: PROTOCOL_NAMES,
    21: rest(`${PREFIX}_padding_data`, 'Padding'),
    27: sized(
      u8('tls.compress_certificate.algorithms_length', 'Certificate compression algorithms length'),
      repeated(
        u16('tls.compress_certificate.algorithm', 'Certificate compression algorithm', names.CERTIFICATE_COMPRESSIONS),
      ),
    ),
    28: u16('tls.record_size_limit', 'Record size limit'),
    34: SIGNATURE_SCHEME_LIST,
    35: rest(`${PREFIX}.session_ticket`, 'Session ticket extension'),
    40: KEY_SHARES,
    41: PRE_SHARED_KEY,
    [Extension.earlyData]: ifAny(u32('tls.early_data.max_early_data_size', 'Maximum early data size')),
    [Extension.supportedVersions]: bySender(
      sized(u8(`${PREFIX}.supported_versions_len`, 'Supported versions length'), repeated(SUPPORTED_VERSION)),
      SUPPORTED_VERSION,
    ),
    44: opaque(u16(`${PREFIX}.cookie_len`, 'Cookie length'), `${PREFIX}.cookie`, 'Cookie'),
    45: sized(
      u8('tls.extension.psk_ke_modes_length', 'PSK key exchange modes length'),
      repeated(u8('tls.extension.psk_ke_mode', 'PSK key exchange mode', names.PSK_MODES)),
    ),
    50: SIGNATURE_SCHEME_LIST,
    51: KEY_SHARES,
    13172: repeated(
      opaque(u8(`${PREFIX}_npn_str_len`, 'NPN string length'), `${PREFIX}_npn`, 'Next protocol', 'string'),
    ),
    65281: opaque(
      u8(`${PREFIX}_reneg_info_len`, 'Renegotiation info length'),
      `${PREFIX}_reneg_info`,
      'Renegotiation info',
    ),
  },
});

export const EXTENSIONS = ifAny(sized(u16(`${PREFIX}_length`, 'Extensions length'), repeated(EXTENSION)));
