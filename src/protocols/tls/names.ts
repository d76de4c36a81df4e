// IANA's TLS parameters, as Wireshark spells them.
import { named } from '../kit/declare.ts';

/** RFC 8701: values that clients offer at random, so that servers learn to ignore what they do not know. */
export const GREASE = Object.fromEntries(
  Array.from({ length: 16 }, (_, digit) => [0x0a0a + 0x1010 * digit, 'Reserved (GREASE)']),
);

export const CONTENT_TYPES = named({
  20: 'Change Cipher Spec',
  21: 'Alert',
  22: 'Handshake',
  23: 'Application Data',
  24: 'Heartbeat',
  25: 'Connection ID',
});

export const VERSIONS = {
  hex: true,
  ...named({
    2: 'SSL 2.0',
    256: 'DTLS 1.0 (OpenSSL pre 0.9.8f)',
    257: 'TLCP',
    768: 'SSL 3.0',
    769: 'TLS 1.0',
    770: 'TLS 1.1',
    771: 'TLS 1.2',
    772: 'TLS 1.3',
    ...GREASE,
    32526: 'TLS 1.3 (draft 14)',
    32527: 'TLS 1.3 (draft 15)',
    32528: 'TLS 1.3 (draft 16)',
    32529: 'TLS 1.3 (draft 17)',
    32530: 'TLS 1.3 (draft 18)',
    32531: 'TLS 1.3 (draft 19)',
    32532: 'TLS 1.3 (draft 20)',
    32533: 'TLS 1.3 (draft 21)',
    32534: 'TLS 1.3 (draft 22)',
    32535: 'TLS 1.3 (draft 23)',
    32536: 'TLS 1.3 (draft 24)',
    32537: 'TLS 1.3 (draft 25)',
    32538: 'TLS 1.3 (draft 26)',
    32539: 'TLS 1.3 (draft 27)',
    32540: 'TLS 1.3 (draft 28)',
    64279: 'TLS 1.3 (Facebook draft 23)',
    64282: 'TLS 1.3 (Facebook draft 26)',
    65276: 'DTLS 1.3',
    65277: 'DTLS 1.2',
    65279: 'DTLS 1.0',
  }),
};

export const ALERT_LEVELS = named({ 1: 'Warning', 2: 'Fatal' });

export const ALERTS = named({
  0: 'Close Notify',
  1: 'End of Early Data',
  10: 'Unexpected Message',
  20: 'Bad Record MAC',
  21: 'Decryption Failed',
  22: 'Record Overflow',
  30: 'Decompression Failure',
  40: 'Handshake Failure',
  41: 'No Certificate',
  42: 'Bad Certificate',
  43: 'Unsupported Certificate',
  44: 'Certificate Revoked',
  45: 'Certificate Expired',
  46: 'Certificate Unknown',
  47: 'Illegal Parameter',
  48: 'Unknown CA',
  49: 'Access Denied',
  50: 'Decode Error',
  51: 'Decrypt Error',
  60: 'Export Restriction',
  70: 'Protocol Version',
  71: 'Insufficient Security',
  80: 'Internal Error',
  86: 'Inappropriate Fallback',
  90: 'User Canceled',
  100: 'No Renegotiation',
  109: 'Missing Extension',
  110: 'Unsupported Extension',
  111: 'Certificate Unobtainable',
  112: 'Unrecognized Name',
  113: 'Bad Certificate Status Response',
  114: 'Bad Certificate Hash Value',
  115: 'Unknown PSK Identity',
  116: 'Certificate Required',
  120: 'No application Protocol',
  121: 'ECH Required',
});

export const HANDSHAKE_TYPES = named({
  0: 'Hello Request',
  1: 'Client Hello',
  2: 'Server Hello',
  3: 'Hello Verify Request',
  4: 'New Session Ticket',
  5: 'End of Early Data',
  6: 'Hello Retry Request',
  8: 'Encrypted Extensions',
  11: 'Certificate',
  12: 'Server Key Exchange',
  13: 'Certificate Request',
  14: 'Server Hello Done',
  15: 'Certificate Verify',
  16: 'Client Key Exchange',
  20: 'Finished',
  21: 'Client Certificate URL',
  22: 'Certificate Status',
  23: 'Supplemental Data',
  24: 'Key Update',
  25: 'Compressed Certificate',
  67: 'Encrypted Extensions',
});

export const SSL2_MESSAGES = named({
  0: 'Error',
  1: 'Client Hello',
  2: 'Client Master Key',
  3: 'Client Finished',
  4: 'Server Hello',
  5: 'Server Verify',
  6: 'Server Finished',
  7: 'Request Certificate',
  8: 'Client Certificate',
});

export const HEARTBEAT_TYPES = named({ 1: 'Request', 2: 'Response' });

export const HEARTBEAT_MODES = named({ 1: 'Peer allowed to send requests', 2: 'Peer not allowed to send requests' });

export const EXTENSION_TYPES = named({
  0: 'server_name',
  1: 'max_fragment_length',
  2: 'client_certificate_url',
  3: 'trusted_ca_keys',
  4: 'truncated_hmac',
  5: 'status_request',
  6: 'user_mapping',
  7: 'client_authz',
  8: 'server_authz',
  9: 'cert_type',
  10: 'supported_groups',
  11: 'ec_point_formats',
  12: 'srp',
  13: 'signature_algorithms',
  14: 'use_srtp',
  15: 'heartbeat',
  16: 'application_layer_protocol_negotiation',
  17: 'status_request_v2',
  18: 'signed_certificate_timestamp',
  19: 'client_certificate_type',
  20: 'server_certificate_type',
  21: 'padding',
  22: 'encrypt_then_mac',
  23: 'extended_master_secret',
  24: 'token_binding',
  25: 'cached_info',
  27: 'compress_certificate',
  28: 'record_size_limit',
  34: 'delegated_credentials',
  35: 'session_ticket',
  40: 'Reserved (key_share)',
  41: 'pre_shared_key',
  42: 'early_data',
  43: 'supported_versions',
  44: 'cookie',
  45: 'psk_key_exchange_modes',
  46: 'Reserved (ticket_early_data_info)',
  47: 'certificate_authorities',
  48: 'oid_filters',
  49: 'post_handshake_auth',
  50: 'signature_algorithms_cert',
  51: 'key_share',
  52: 'transparency_info',
  53: 'connection_id (deprecated)',
  54: 'connection_id',
  55: 'external_id_hash',
  56: 'external_session_id',
  57: 'quic_transport_parameters',
  58: 'ticket_request',
  59: 'dnssec_chain',
  ...GREASE,
  13172: 'next_protocol_negotiation',
  17513: 'application_settings_old',
  17613: 'application_settings',
  30031: 'channel_id_old',
  30032: 'channel_id',
  64768: 'ech_outer_extensions',
  65037: 'encrypted_client_hello',
  65281: 'renegotiation_info',
  65445: 'quic_transport_parameters (drafts version)',
  65486: 'encrypted_server_name',
});

export const COMPRESSION_METHODS = named({ 0: 'null', 1: 'DEFLATE', 64: 'LZS' });

export const CERTIFICATE_TYPES = named({
  1: 'RSA Sign',
  2: 'DSS Sign',
  3: 'RSA Fixed DH',
  4: 'DSS Fixed DH',
  21: 'GOST R 34.10-94',
  22: 'GOST R 34.10-2001',
  64: 'ECDSA Sign',
  65: 'RSA Fixed ECDH',
  66: 'ECDSA Fixed ECDH',
  80: 'IBC Params',
});

export const CERTIFICATE_COMPRESSIONS = named({ 1: 'zlib', 2: 'brotli', 3: 'zstd' });

export const POINT_FORMATS = named({
  0: 'uncompressed',
  1: 'ansiX962_compressed_prime',
  2: 'ansiX962_compressed_char2',
});

export const CURVE_TYPES = named({ 1: 'explicit_prime', 2: 'explicit_char2', 3: 'named_curve' });

export const STATUS_TYPES = named({ 1: 'OCSP', 2: 'OCSP Multi' });

export const FRAGMENT_LENGTHS = named({ 1: '512', 2: '1024', 3: '2048', 4: '4096' });

export const PSK_MODES = named({
  0: 'PSK-only key establishment (psk_ke)',
  1: 'PSK with (EC)DHE key establishment (psk_dhe_ke)',
});
