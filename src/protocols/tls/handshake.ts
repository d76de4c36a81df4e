// The messages of the handshake.
import { uint16 } from '../kit/bytes.ts';
import { item, named, nameOf } from '../kit/declare.ts';
import {
  type Cases,
  type Cursor,
  either,
  fieldsOf,
  fieldsOfCases,
  heading,
  ifAny,
  NOTHING,
  type NumberPart,
  type Part,
  repeated,
  rest,
  scalar,
  sequence,
  sized,
  u8,
  u16,
  u32,
  when,
} from '../kit/layout.ts';
import { CIPHER_SUITES, GROUPS } from './algorithm-names.ts';
import {
  EXTENSIONS,
  opaque,
  SIGNATURE_SCHEME,
  SIGNATURE_SCHEME_LIST,
  STATUS_TYPE,
  type TlsPart,
} from './extensions.ts';
import * as names from './names.ts';
import { type HandshakeContext, HandshakeType, isEarlyDraft, Version } from './session.ts';

type TlsCursor = Cursor<HandshakeContext>;

const RANDOM_BYTES = 32;
const NAMED_CURVE = 3;

const u24 = (name: string, title: string): NumberPart => scalar(name, title, 'uint24');
const isTls12 = ({ context }: TlsCursor): boolean => context.version === Version.tls12;
const isTls13 = ({ context }: TlsCursor): boolean => context.version === Version.tls13;
const isBefore13 = ({ context }: TlsCursor): boolean => context.version !== Version.tls13;

export const HELLO_VERSION = u16('tls.handshake.version', 'Version in a hello', names.VERSIONS);
export const SESSION_ID_LENGTH = u16('tls.handshake.session_id_length', 'Session ID length', { width: 1 });
const CIPHER_SUITE = u16('tls.handshake.ciphersuite', 'Cipher suite', CIPHER_SUITES);
const COMPRESSION = u8('tls.handshake.comp_method', 'Compression method', names.COMPRESSION_METHODS);

const RANDOM = scalar('tls.handshake.random', 'Random', 'bytes', { width: RANDOM_BYTES });

const HELLO_START = sequence(
  HELLO_VERSION,
  RANDOM,
  opaque(SESSION_ID_LENGTH, 'tls.handshake.session_id', 'Session ID'),
);

const CLIENT_HELLO = sequence(
  HELLO_START,
  sized(
    u16('tls.handshake.cipher_suites_length', 'Cipher suites length'),
    ifAny(heading('tls.handshake.ciphersuites', 'Cipher suites')),
    repeated(CIPHER_SUITE),
  ),
  sized(u8('tls.handshake.comp_methods_length', 'Compression methods length'), repeated(COMPRESSION)),
  EXTENSIONS,
);

const CERTIFICATES = sized(
  u24('tls.handshake.certificates_length', 'Certificates length'),
  ifAny(heading('tls.handshake.certificates', 'Certificates')),
  repeated(
    opaque(u24('tls.handshake.certificate_length', 'Certificate length'), 'tls.handshake.certificate', 'Certificate'),
    when(isTls13, EXTENSIONS),
  ),
);

/** Parts that are there when the name of the cipher suite starts with this key exchange. */
function exchanging(exchange: RegExp, ...parts: readonly TlsPart[]): TlsPart {
  return when(({ context }) => exchange.test(nameOf(CIPHER_SUITES, context.cipherSuite) ?? ''), ...parts);
}

const value16 = (name: string, title: string): Part =>
  opaque(u16(`tls.handshake.${name}_len`, `${title} length`), `tls.handshake.${name}`, title);
const point = (side: string): Part =>
  opaque(
    u8(`tls.handshake.${side}_point_len`, `Length of the ${side}'s point`),
    `tls.handshake.${side}_point`,
    `The ${side}'s public point`,
  );

const SIGNATURE = ifAny(when(isTls12, SIGNATURE_SCHEME), value16('sig', 'Signature'));

const SERVER_KEY_EXCHANGE = sequence(
  exchanging(
    /^TLS_ECDHE?_(RSA|ECDSA|anon)_/,
    u8('tls.handshake.server_curve_type', 'Curve type', { ...names.CURVE_TYPES, hex: true }),
    when(
      ({ bytes, at }) => bytes[at - 1] === NAMED_CURVE,
      u16('tls.handshake.server_named_curve', 'Named curve', { ...GROUPS, hex: true }),
      point('server'),
      SIGNATURE,
    ),
  ),
  exchanging(
    /^TLS_DH(E_RSA|E_DSS|_anon)_/,
    value16('p', 'DH prime'),
    value16('g', 'DH generator'),
    value16('ys', "Server's DH key"),
    SIGNATURE,
  ),
);

const CLIENT_KEY_EXCHANGE = sequence(
  exchanging(/^TLS_ECDHE?_(RSA|ECDSA|anon)_/, point('client')),
  exchanging(/^TLS_DHE?_(RSA|DSS|anon)_/, value16('yc', "Client's DH key")),
);

const CERTIFICATE_REQUEST = sequence(
  sized(
    u8('tls.handshake.cert_types_count', 'Certificate types count'),
    repeated(u8('tls.handshake.cert_type', 'Certificate type', names.CERTIFICATE_TYPES)),
  ),
  when(isTls12, SIGNATURE_SCHEME_LIST),
  u16('tls.handshake.dnames_len', 'Distinguished names length'),
);

const REQUEST_CONTEXT = when(
  isTls13,
  opaque(
    u8('tls.handshake.certificate_request_context_length', 'Request context length'),
    'tls.handshake.certificate_request_context',
    'Certificate request context',
  ),
);

const SESSION_TICKET = sequence(
  u32('tls.handshake.session_ticket_lifetime_hint', 'Session ticket lifetime hint'),
  when(
    isTls13,
    u32('tls.handshake.session_ticket_age_add', 'Session ticket age add'),
    opaque(
      u8('tls.handshake.session_ticket_nonce_length', 'Session ticket nonce length'),
      'tls.handshake.session_ticket_nonce',
      'Session ticket nonce',
    ),
  ),
  sized(
    u16('tls.handshake.session_ticket_length', 'Session ticket length'),
    rest('tls.handshake.session_ticket', 'Session ticket'),
  ),
  when(isTls13, EXTENSIONS),
);

const BODIES: Cases<HandshakeContext> = {
  [HandshakeType.clientHello]: CLIENT_HELLO,
  [HandshakeType.serverHello]: either(
    ({ bytes, at }) => isEarlyDraft(uint16(bytes, at)),
    sequence(HELLO_VERSION, RANDOM, CIPHER_SUITE, EXTENSIONS),
    sequence(HELLO_START, CIPHER_SUITE, COMPRESSION, EXTENSIONS),
  ),
  [HandshakeType.newSessionTicket]: SESSION_TICKET,
  [HandshakeType.encryptedExtensions]: EXTENSIONS,
  11: sequence(REQUEST_CONTEXT, CERTIFICATES),
  12: SERVER_KEY_EXCHANGE,
  13: either(isBefore13, CERTIFICATE_REQUEST, sequence(REQUEST_CONTEXT, EXTENSIONS)),
  15: sequence(
    when(({ context }: TlsCursor) => context.version >= Version.tls12, SIGNATURE_SCHEME),
    value16('client_cert_vrfy.sig', 'Signature of the handshake'),
  ),
  16: CLIENT_KEY_EXCHANGE,
  [HandshakeType.finished]: rest('tls.handshake.verify_data', 'Verify data'),
  [HandshakeType.keyUpdate]: u8(
    'tls.handshake.key_update.request_update',
    'Key update request',
    named({ 0: 'update_not_requested', 1: 'update_requested' }),
  ),
  22: STATUS_TYPE,
};

/** Also stands for an encrypted message, and for a fragment of one. */
export const HANDSHAKE = item('tls.handshake', 'Handshake message', 'none');
export const MESSAGE_TYPE = u8('tls.handshake.type', 'Handshake type', names.HANDSHAKE_TYPES);
const MESSAGE_LENGTH = u24('tls.handshake.length', 'Handshake message length');

/** One whole message. */
export const HANDSHAKE_MESSAGE: TlsPart = {
  fields: [HANDSHAKE, ...fieldsOf([MESSAGE_TYPE, MESSAGE_LENGTH]), ...fieldsOfCases(BODIES)],
  read(cursor) {
    cursor.peek(HANDSHAKE, cursor.left);
    const type = MESSAGE_TYPE.read(cursor);
    cursor.within(MESSAGE_LENGTH.read(cursor), BODIES[type] ?? NOTHING);
  },
};
