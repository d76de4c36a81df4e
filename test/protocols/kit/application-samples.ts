// Conversations to decode, each with values that tshark 4.6 gives for it.
import { brotliCompressSync, deflateRawSync, gzipSync } from 'node:zlib';
import { type Captured, ethIp, hex, join, tcp, u16, u32, udp } from './craft.ts';

type Bytes = Parameters<typeof join>[number];
/** From the client (`>`) or the server (`<`), or the server's FIN. */
export type Turn = ['>' | '<' | 'fin', ...Bytes[]];

export interface Sample {
  frames: Captured[];
  /** For each field, its text in every frame that has it, as `frame:text`. */
  expected: Record<string, string[]>;
}

const CLIENT_PORT = 61_000;
const FROM_SERVER = { from: 2, to: 1 };

export function datagrams(port: number, ...turns: Turn[]) {
  return turns.map(([side, ...parts]) => ({
    bytes:
      side === '>'
        ? ethIp(17, udp(CLIENT_PORT, port, join(...parts)))
        : ethIp(17, udp(port, CLIENT_PORT, join(...parts)), FROM_SERVER),
  }));
}

export function stream(port: number, ...turns: Turn[]) {
  const next = [1, 1];
  return turns.map(([side, ...parts]) => {
    const sender = side === '>' ? 0 : 1;
    const payload = join(...parts);
    const segment = {
      flags: side === 'fin' ? 'FA' : 'PA',
      seq: next[sender],
      ack: next[1 - sender],
      window: 60_000,
      payload,
    };
    next[sender] += payload.length;
    return {
      bytes:
        sender === 0
          ? ethIp(6, tcp(CLIENT_PORT, port, segment))
          : ethIp(6, tcp(port, CLIENT_PORT, segment), FROM_SERVER),
    };
  });
}

/** Leaves so many bytes off the end of each frame. */
const cut = (lost: number[], frames: Captured[]) =>
  frames.map(({ bytes }, index) => ({ bytes, snaplen: bytes.length - lost[index] }));

const short = (...parts: Bytes[]) => join([join(...parts).length], ...parts);
const long = (...parts: Bytes[]) => join(u16(join(...parts).length), ...parts);
const tlv = (type: number, ...parts: Bytes[]) => join(u16(type), long(...parts));

const name = (text: string) => join(...text.split('.').map((label) => short(label)), [0]);
const QUESTION_NAME = [0xc0, 12];
const record = (type: number, data: Bytes, owner: Bytes = QUESTION_NAME, kind = 1) =>
  join(owner, u16(type), u16(kind), u32(60), long(data));
const message = (flags: number, ...answers: Bytes[]) =>
  join(u16(7), u16(flags), u16(1), u16(answers.length), u32(0), name('a.test'), u16(1), u16(1), ...answers);
const [QUERY, ANSWER] = [message(0x100), message(0x8180, record(1, [192, 0, 2, 5]))];

const RECORDS = message(
  0x8180,
  record(5, join(short('b'), QUESTION_NAME)),
  record(28, hex('20010db8000000000000000000000005')),
  record(15, join(u16(10), name('mail.test'))),
  record(16, join(short('one'), short('two'))),
  record(6, join(name('ns.test'), name('root.test'), u32(9), Buffer.alloc(16))),
  record(33, join(u32(0), u16(22), QUESTION_NAME), name('_ssh._tcp.test')),
  record(65, join(u16(1), [0], tlv(1, short('h2'), short('h3')))),
  record(47, join(QUESTION_NAME, [0, 1, 0x60])),
  record(41, tlv(8, u16(1), [24, 0, 192, 0, 2]), [0], 1232),
);

const option = (code: number, value: Bytes) => join([code], short(value));
const bootp = (...options: Bytes[]) =>
  join(
    [1, 1, 6, 0],
    u32(0xabcd),
    [5, 0],
    Buffer.alloc(18),
    hex('020000000001'),
    Buffer.alloc(202),
    hex('63825363'),
    ...options,
    [255, 0],
  );

const get = (target: string, method = 'GET') => `${method} ${target} HTTP/1.1\r\nHost: a.test\r\n\r\n`;
const ok = (body: Bytes, headers = '') =>
  join(`HTTP/1.1 200 OK\r\n${headers}Content-Length: ${body.length}\r\n\r\n`, body);
export const encodedResponse = (coding: string, body: Bytes) =>
  stream(80, ['<', ok(body, `Content-Encoding: ${coding}\r\n`)]);

const tlsRecord = (type: number, ...parts: Bytes[]) => join([type, 3, 3], long(...parts));
const handshake = (type: number, ...parts: Bytes[]) => join([type, 0], long(...parts));
const hello = (type: number, ...parts: Bytes[]) => handshake(type, [3, 3], Buffer.alloc(32, 7), [0], ...parts);
export const CLIENT_HELLO = hello(
  1,
  long(u16(0x0a0a), u16(0xc02f)),
  short([0]),
  long(tlv(0, long([0], long('a.test'))), tlv(16, long(short('h2')))),
);
const serverHello = (...extensions: Bytes[]) => hello(2, u16(0xc02f), [0], long(...extensions));
const CIPHERTEXT = Buffer.alloc(40, 0x99);

const CHUNKED = 'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n';

export const SAMPLES: Record<string, Sample> = {
  'DNS records': {
    frames: datagrams(53, ['<', RECORDS]),
    expected: {
      'dns.cname': ['1:b.a.test'],
      'dns.aaaa': ['1:2001:db8::5'],
      'dns.mx.mail_exchange': ['1:mail.test'],
      'dns.txt': ['1:one,two'],
      'dns.soa.serial_number': ['1:9'],
      'dns.srv.service': ['1:_ssh'],
      'dns.svcb.svcparam.alpn': ['1:h2,h3'],
      'dns.resp.type': ['1:5,28,15,16,6,33,65,47,1,2,41'],
      'dns.rr.udp_payload_size': ['1:1232'],
      'dns.opt.client.addr4': ['1:192.0.2.0'],
    },
  },
  'DNS queries and responses that repeat': {
    frames: [
      ...datagrams(53, ['>', QUERY], ['>', QUERY], ['<', ANSWER], ['<', ANSWER], ['>', QUERY]),
      { ...datagrams(53, ['>', QUERY])[0], gap: 6e6 },
    ],
    expected: {
      'dns.time': ['3:0.002000000'],
      'dns.retransmit_request_in': ['2:1'],
      'dns.retransmit_response_in': ['4:3'],
    },
  },
  'DNS across TCP segments': {
    frames: stream(
      53,
      ['>', [0]],
      ['>', [QUERY.length], QUERY],
      ['<', long(ANSWER).subarray(0, 9)],
      ['<', long(ANSWER).subarray(9)],
    ),
    expected: { 'dns.length': ['2:24', '4:40'], 'dns.response_to': ['4:2'] },
  },
  'DNS that is cut short': {
    frames: datagrams(53, ['>', QUERY], ['<', ANSWER.subarray(0, -1)]),
    expected: { 'dns.resp.ttl': ['2:60'], 'dns.a': [], 'dns.time': [] },
  },
  'DNS on other ports': {
    frames: [
      ...datagrams(7777, ['>', QUERY]),
      ...datagrams(137, ['>', QUERY]),
      ...datagrams(5355, ['>', QUERY]),
      ...datagrams(5353, ['<', message(0x8400, record(1, u32(1), QUESTION_NAME, 0x8001))]),
    ],
    expected: {
      dns: ['1:dns'],
      llmnr: ['3:llmnr'],
      'dns.resp.cache_flush': ['4:True'],
      'dns.resp.class': ['4:0x0001'],
    },
  },
  DHCP: {
    frames: datagrams(67, [
      '>',
      bootp(
        option(53, [3]),
        option(12, 'cli'),
        option(12, 'ent'),
        option(55, [1, 3]),
        option(50, [1, 2, 3]),
        option(119, join(name('a.test'), short('b'), [0xc0, 0])),
        option(82, option(1, 'c')),
      ),
    ]),
    expected: {
      'dhcp.id': ['1:0x0000abcd'],
      'dhcp.secs': ['1:5'],
      'dhcp.option.type': ['1:53,12,12,55,50,119,82,0'],
      'dhcp.option.hostname': ['1:client'],
      'dhcp.option.request_list_item': ['1:1,3'],
      'dhcp.option.requested_ip_address': [],
      'dhcp.option.dhcp_dns_domain_search_list_fqdn': ['1:a.test,b.a.test'],
      'dhcp.option.agent_information_option.agent_circuit_id': ['1:63'],
    },
  },
  NTP: {
    frames: datagrams(
      123,
      ['>', [0x23, 2, 6, 0xec], Buffer.alloc(28), hex('0000000580000000 e000000080000000'), 'keyi'],
      ['>', [0x17, 0, 3, 42], u32(0)],
    ),
    expected: {
      'ntp.flags.mode': ['1:3', '2:7'],
      'ntp.precision': ['1:-20'],
      'ntp.org': ['1:NULL'],
      'ntp.rec': ['1:2036-02-07T06:28:21.500000000Z'],
      'ntp.xmt': ['1:2019-02-02T11:39:44.500000000Z'],
      'ntp.keyid': ['1:6b657969'],
      'ntp.priv.reqcode': ['2:42'],
    },
  },
  'HTTP bodies by length, chunks and close': {
    frames: stream(
      80,
      ['>', 'GE'],
      ['>', get('/?x=1&y').slice(2)],
      ['<', ok('ab').subarray(0, -1)],
      ['<', 'b'],
      ['<', 'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n1\r\nc\r'],
      ['<', '\n1\r\nd\r\n0\r\n\r\n'],
      ['<', 'HTTP/1.0 404 Not Found\r\n\r\ne'],
      ['fin', 'f'],
    ),
    expected: {
      'http.request.full_uri': ['2:http://a.test/?x=1&y', '4:http://a.test/?x=1&y'],
      'http.request.uri.query.parameter': ['2:x=1,y'],
      'http.file_data': ['4:6162', '6:6364', '8:6566'],
      'http.response.code': ['4:200', '6:200', '8:404'],
      'http.time': ['4:0.002000000'],
    },
  },
  'HTTP pipelining and HEAD on another port': {
    frames: stream(
      7777,
      ['>', get('/a'), get('/b')],
      ['<', ok('a'), ok('b')],
      ['>', get('/c', 'HEAD')],
      ['<', ok('c').subarray(0, -1)],
      ['<', [0, 1]],
    ),
    expected: {
      'http.request.method': ['1:GET,GET', '3:HEAD'],
      'http.request_in': ['2:1', '4:3'],
      'http.file_data': ['2:61,62', '5:0001'],
    },
  },
  'HTTP compression': {
    frames: stream(
      80,
      ...Object.entries({ gzip: gzipSync, deflate: deflateRawSync, br: brotliCompressSync }).map(
        ([coding, pack]): Turn => ['<', ok(pack('hi'), `Content-Encoding: ${coding}\r\n`)],
      ),
      ['<', ok('nope', 'Content-Encoding: gzip\r\n')],
    ),
    expected: { 'http.file_data': ['1:6869', '2:6869', '3:6869'] },
  },
  'HTTP data in chunks': {
    frames: stream(80, ['<', CHUNKED, '0\r\n\r\n'], ['<', CHUNKED, '1\r\na\r\n1\r\nb\r\n0\r\n\r\n']),
    expected: { 'data.data': ['2:6162'], 'http.chunk_size': ['1:0', '2:1,1,0'] },
  },
  'HTTP captured short in a value, a name and a chunk': {
    frames: cut(
      [6, 14, 16, 9],
      stream(80, ['>', get('/a')], ['>', get('/b')], ['<', ok('')], ['<', CHUNKED, '4\r\nabcd\r\n0\r\n\r\n']),
    ),
    expected: {
      'http.request': ['1:True'],
      'http.request.method': ['1:GET', '2:GET'],
      'http.host': ['1:a.te'],
      'http.response': ['4:True'],
      'http.response.code': ['3:200', '4:200'],
      'http.request_in': [],
      'http.chunk_size': [],
    },
  },
  'TLS hellos captured short, before and after their last extension starts': {
    frames: cut(
      [12, 1, 5, 1],
      stream(
        443,
        ['>', tlsRecord(22, CLIENT_HELLO)],
        ['>', tlsRecord(22, CLIENT_HELLO)],
        ['<', tlsRecord(22, serverHello(tlv(11, [2, 0, 1])))],
        ['<', tlsRecord(22, serverHello(tlv(11, [2, 0, 1])))],
      ),
    ),
    expected: {
      'tls.record.content_type': ['1:22', '2:22', '3:22', '4:22'],
      'tls.handshake.type': ['1:1', '2:1', '4:2'],
      'tls.handshake.extensions_server_name': ['2:a.test'],
      'tls.handshake.ja3': [],
      'tls.handshake.ja3s': [],
    },
  },
  'HTTP upgrades': {
    frames: stream(80, ['>', get('/')], ['<', 'HTTP/1.1 101 Switching\r\nUpgrade: other\r\n\r\n'], ['>', get('/')]),
    expected: { http: ['1:http', '2:http'] },
  },
  'TLS through CONNECT': {
    frames: stream(
      3128,
      ['>', get('a.test:443', 'CONNECT')],
      ['<', 'HTTP/1.1 200 OK\r\n\r\n'],
      ['>', tlsRecord(22, CLIENT_HELLO)],
    ),
    expected: { 'http.proxy_connect_port': ['3:443'], 'tls.handshake.extensions_server_name': ['3:a.test'] },
  },
  SSDP: {
    frames: datagrams(1900, ['>', get('*', 'M-SEARCH')]),
    expected: { ssdp: ['1:ssdp'], http: [], 'http.host': ['1:a.test'] },
  },
  'TLS 1.2 across records and segments': {
    frames: stream(
      443,
      ['>', tlsRecord(22, CLIENT_HELLO.subarray(0, 20))],
      ['>', tlsRecord(22, CLIENT_HELLO.subarray(20))],
      ['<', tlsRecord(22, serverHello(), handshake(14)).subarray(0, 9)],
      ['<', tlsRecord(22, serverHello(), handshake(14)).subarray(9)],
      ['>', tlsRecord(20, [1]), tlsRecord(22, CIPHERTEXT)],
      ['<', tlsRecord(21, [2, 40])],
    ),
    expected: {
      'tls.handshake.type': ['2:1', '4:2,14'],
      'tls.record.content_type': ['1:22', '2:22', '4:22', '5:20,22', '6:21'],
      'tls.handshake.ciphersuite': ['2:0x0a0a,0xc02f', '4:0xc02f'],
      'tls.handshake.extensions_alpn_str': ['2:h2'],
      'tls.handshake.ja3_full': ['2:771,49199,0-16,,'],
      'tls.alert_message.desc': ['6:40'],
    },
  },
  'TLS 1.3 on another port': {
    frames: stream(
      7777,
      ['>', tlsRecord(22, CLIENT_HELLO)],
      ['<', tlsRecord(22, serverHello(tlv(43, [3, 4]))), tlsRecord(23, CIPHERTEXT)],
    ),
    expected: {
      'tls.record.content_type': ['1:22', '2:22'],
      'tls.record.opaque_type': ['2:23'],
      'tls.handshake.extensions.supported_version': ['2:0x0304'],
    },
  },
};
