// The data of each type of resource record.
import { uint16 } from '../kit/bytes.ts';
import { flag, HEX, named, placed, YES } from '../kit/declare.ts';
import {
  type Cases,
  type Cursor,
  custom,
  epochSeconds,
  fixed,
  heading,
  ifAny,
  NOTHING,
  type Part,
  repeated,
  rest,
  scalar,
  sequence,
  sized,
  tagged,
  u8,
  u16,
  u32,
  when,
} from '../kit/layout.ts';
import { domainName, type NameContext, scanName } from './domain-name.ts';
import * as names from './names.ts';

export const RecordType = { a: 1, srv: 33, opt: 41, ixfr: 251, axfr: 252 } as const;

export const RECORD_TYPE = placed('dns.resp.type', 'Type', 'uint16', 0, names.RECORD_TYPES);

const WIDE = { width: 2 };

/** A length byte and text. */
const characters = (name: string, title: string, length = `${name}_length`): Part =>
  sized(u8(length, `${title} length`), rest(name, title, 'string'));

const MAIL_ADDRESS = custom<NameContext>(
  'dns.soa.rname.name',
  'Responsible mail address',
  'string',
  (cursor, field) => {
    if (!cursor.out.wants(field)) return;
    const { text, wireLength } = scanName(cursor, true);
    if (!cursor.broken) cursor.out.add(field, text.replace('.', '@'), cursor.at, wireLength);
  },
);

const SOA = sequence(
  domainName('dns.soa.mname', 'Primary name server'),
  MAIL_ADDRESS,
  domainName('dns.soa.rname', 'Responsible mailbox'),
  u32('dns.soa.serial_number', 'Serial number'),
  u32('dns.soa.refresh_interval', 'Refresh interval'),
  u32('dns.soa.retry_interval', 'Retry interval'),
  u32('dns.soa.expire_limit', 'Expire limit'),
  u32('dns.soa.minimum_ttl', 'Minimum TTL'),
);

const NAPTR = sequence(
  u16('dns.naptr.order', 'Order'),
  u16('dns.naptr.preference', 'Preference'),
  characters('dns.naptr.flags', 'Flags'),
  characters('dns.naptr.service', 'Service'),
  characters('dns.naptr.regex', 'Regular expression'),
  domainName('dns.naptr.replacement', 'Replacement'),
);

const RRSIG = sequence(
  u16('dns.rrsig.type_covered', 'Type covered', names.RECORD_TYPES),
  u8('dns.rrsig.algorithm', 'Algorithm', names.KEY_ALGORITHMS),
  u8('dns.rrsig.labels', 'Labels'),
  u32('dns.rrsig.original_ttl', 'Original TTL'),
  epochSeconds('dns.rrsig.signature_expiration', 'Signature expiration'),
  epochSeconds('dns.rrsig.signature_inception', 'Signature inception'),
  u16('dns.rrsig.key_tag', 'Key tag'),
  domainName('dns.rrsig.signers_name', "Signer's name"),
  ifAny(rest('dns.rrsig.signature', 'Signature')),
);

/** RFC 4034, appendix B. */
function keyTag({ bytes, at, end }: Cursor): number {
  const RSA_MD5 = 1;
  if (bytes[at + 3] === RSA_MD5) return uint16(bytes, end - 3);
  let sum = 0;
  for (let index = at; index < end; index++) sum += (index - at) % 2 === 0 ? bytes[index] << 8 : bytes[index];
  return (sum + (sum >>> 16)) & 0xffff;
}

const DNSKEY = sequence(
  custom('dns.dnskey.key_id', 'Key tag', 'uint16', (cursor, field) => {
    if (cursor.out.wants(field) && cursor.need(cursor.left)) cursor.out.add(field, keyTag(cursor));
  }),
  fixed(
    placed('dns.dnskey.flags', 'Flags', 'uint16', 0, HEX),
    flag('dns.dnskey.flags.zone_key', 'Zone key', 0, 0x100, {
      ...WIDE,
      ...named({ 0: 'This it not a zone key', 1: 'This is the zone key for specified zone' }),
    }),
    flag('dns.dnskey.flags.key_revoked', 'Key revoked', 0, 0x80, { ...WIDE, ...YES }),
    flag('dns.dnskey.flags.secure_entry_point', 'Key signing key', 0, 1, { ...WIDE, ...YES }),
  ),
  u8('dns.dnskey.protocol', 'Protocol'),
  u8('dns.dnskey.algorithm', 'Algorithm', names.KEY_ALGORITHMS),
  rest('dns.dnskey.public_key', 'Public key'),
);

const DS = sequence(
  u16('dns.ds.key_id', 'Key tag', HEX),
  u8('dns.ds.algorithm', 'Algorithm', names.KEY_ALGORITHMS),
  u8('dns.ds.digest_type', 'Digest type', names.DIGEST_TYPES),
  rest('dns.ds.digest', 'Digest'),
);

/** One window of RFC 4034's type bitmaps. Wireshark gives each type in it as a `dns.resp.type`. */
const TYPE_WINDOW: Part = {
  fields: [],
  read(cursor) {
    if (!cursor.need(2)) return;
    const { bytes, at } = cursor;
    const bits = cursor.out.wants(RECORD_TYPE) ? 8 * Math.min(bytes[at + 1], cursor.limit - at - 2) : 0;
    for (let bit = 0; bit < bits; bit++) {
      const byteAt = at + 2 + (bit >> 3);
      if (bytes[byteAt] & (0x80 >> (bit & 7))) cursor.out.add(RECORD_TYPE, (bytes[at] << 8) + bit, byteAt, 1);
    }
    cursor.at += 2 + bytes[at + 1];
  },
};

const NSEC3_PARAMETERS = sequence(
  u8('dns.nsec3.algo', 'Hash algorithm', names.NSEC3_HASHES),
  u8('dns.nsec3.flags', 'Flags'),
  u16('dns.nsec3.iterations', 'Iterations'),
  sized(u8('dns.nsec3.salt_length', 'Salt length'), rest('dns.nsec3.salt_value', 'Salt')),
);

/** An address of which only the first bytes are sent (RFC 7871). */
function clientAddress(name: string, type: 'ipv4' | 'ipv6', family: number): Part {
  const address = custom(name, 'Client subnet', type, (cursor, field) => {
    const padded = Buffer.alloc(16);
    padded.set(cursor.bytes.subarray(cursor.at, cursor.at + Math.min(Math.max(cursor.left, 0), 16)));
    cursor.give(field, type === 'ipv4' ? padded.readUInt32BE() : padded, cursor.left);
  });
  return when(({ bytes, at, left }) => left >= 0 && uint16(bytes, at - 4) === family, address);
}

const EDNS_OPTION = tagged({
  whole: ['dns.opt', 'Option'],
  type: placed('dns.opt.code', 'Option code', 'uint16', 0, names.EDNS_OPTIONS),
  length: placed('dns.opt.len', 'Option length', 'uint16', 0),
  value: heading('dns.opt.data', 'Option data', 'bytes'),
  cases: {
    8: sequence(
      u16('dns.opt.client.family', 'Address family', names.ADDRESS_FAMILIES),
      u8('dns.opt.client.netmask', 'Source prefix length'),
      u8('dns.opt.client.scope', 'Scope prefix length'),
      clientAddress('dns.opt.client.addr4', 'ipv4', 1),
      clientAddress('dns.opt.client.addr6', 'ipv6', 2),
    ),
    10: sequence(
      scalar('dns.opt.cookie.client', 'Client cookie', 'bytes', { width: 8 }),
      rest('dns.opt.cookie.server', 'Server cookie'),
    ),
    11: ifAny(u16('dns.opt.edns_tcp_keepalive.timeout', 'Keepalive timeout')),
    12: rest('dns.opt.padding', 'Padding'),
    15: sequence(
      u16('dns.opt.ext_error.info_code', 'Extended error', names.EXTENDED_ERRORS),
      ifAny(rest('dns.opt.ext_error.extra_text', 'Extended error text', 'string')),
    ),
  },
});

const SERVICE_PARAMETER = tagged({
  whole: ['dns.svcb.svcparam', 'Service parameter'],
  type: placed('dns.svcb.svcparam.key', 'Parameter key', 'uint16', 0, names.SERVICE_KEYS),
  length: placed('dns.svcb.svcparam.value.length', 'Parameter length', 'uint16', 0),
  cases: {
    0: repeated(u16('dns.svcb.svcparam.mandatory.key', 'Mandatory key', names.SERVICE_KEYS)),
    1: repeated(characters('dns.svcb.svcparam.alpn', 'ALPN', 'dns.svcb.svcparam.alpn.length')),
    3: u16('dns.svcb.svcparam.port', 'Port'),
    4: repeated(scalar('dns.svcb.svcparam.ipv4hint.ip', 'IPv4 hint', 'ipv4')),
    5: NOTHING,
    6: repeated(scalar('dns.svcb.svcparam.ipv6hint.ip', 'IPv6 hint', 'ipv6')),
    7: rest('dns.svcb.svcparam.dohpath', 'DoH path', 'string'),
  },
  otherwise: ifAny(rest('dns.svcb.svcparam.value', 'Parameter value')),
});

const SVCB = sequence(
  u16('dns.svcb.svcpriority', 'Service priority'),
  domainName('dns.svcb.targetname', 'Target name'),
  repeated(SERVICE_PARAMETER),
);

const TSIG = sequence(
  domainName('dns.tsig.algorithm_name', 'Algorithm name'),
  epochSeconds('dns.tsig.time_signed', 'Time signed', 2),
  u16('dns.tsig.fudge', 'Fudge'),
  sized(u16('dns.tsig.mac_size', 'MAC size')),
  u16('dns.tsig.original_id', 'Original ID'),
  u16('dns.tsig.error', 'Error', names.RESPONSE_CODES),
);

const caaProperty = (tag: string, title: string): Part =>
  when(
    ({ bytes, at }) =>
      bytes[at - tag.length - 1] === tag.length && String.fromCharCode(...bytes.subarray(at - tag.length, at)) === tag,
    heading(`dns.caa.${tag}`, title, 'string'),
  );

const CAA = sequence(
  u8('dns.caa.flags', 'CAA flags', HEX),
  characters('dns.caa.tag', 'Tag'),
  caaProperty('issue', 'Issuer'),
  caaProperty('issuewild', 'Wildcard issuer'),
  caaProperty('iodef', 'Report URL'),
  rest('dns.caa.value', 'Value', 'string'),
);

export const RECORD_DATA: Cases<NameContext> = {
  [RecordType.a]: scalar('dns.a', 'Address', 'ipv4'),
  2: domainName('dns.ns', 'Name server'),
  5: domainName('dns.cname', 'Canonical name'),
  6: SOA,
  10: rest('dns.null', 'Null data'),
  12: domainName('dns.ptr.domain_name', 'Domain name'),
  13: sequence(characters('dns.hinfo.cpu', 'CPU'), characters('dns.hinfo.os', 'OS')),
  15: sequence(u16('dns.mx.preference', 'Preference'), domainName('dns.mx.mail_exchange', 'Mail exchange')),
  16: repeated(characters('dns.txt', 'TXT', 'dns.txt.length')),
  24: RRSIG,
  28: scalar('dns.aaaa', 'AAAA address', 'ipv6'),
  [RecordType.srv]: sequence(
    u16('dns.srv.priority', 'Priority'),
    u16('dns.srv.weight', 'Weight'),
    u16('dns.srv.port', 'Port'),
    domainName('dns.srv.target', 'Target'),
  ),
  35: NAPTR,
  39: domainName('dns.dname', 'Target name'),
  [RecordType.opt]: repeated(EDNS_OPTION),
  43: DS,
  44: sequence(
    u8('dns.sshfp.algorithm', 'Algorithm', names.SSH_ALGORITHMS),
    u8('dns.sshfp.fingerprint.type', 'Fingerprint type', names.SSH_FINGERPRINT_TYPES),
    ifAny(rest('dns.sshfp.fingerprint', 'Fingerprint')),
  ),
  46: RRSIG,
  47: sequence(domainName('dns.nsec.next_domain_name', 'Next domain name'), repeated(TYPE_WINDOW)),
  48: DNSKEY,
  50: sequence(NSEC3_PARAMETERS, sized(u8('dns.nsec3.hash_length', 'Hash length')), repeated(TYPE_WINDOW)),
  51: NSEC3_PARAMETERS,
  52: sequence(
    u8('dns.tlsa.certificate_usage', 'Certificate usage', names.TLSA_USAGES),
    u8('dns.tlsa.selector', 'Selector', names.TLSA_SELECTORS),
    u8('dns.tlsa.matching_type', 'Matching type', names.TLSA_MATCHING_TYPES),
    rest('dns.tlsa.certificate_association_data', 'Certificate association data'),
  ),
  59: DS,
  60: DNSKEY,
  64: SVCB,
  65: SVCB,
  99: repeated(characters('dns.spf', 'SPF', 'dns.spf.length')),
  250: TSIG,
  257: CAA,
};
