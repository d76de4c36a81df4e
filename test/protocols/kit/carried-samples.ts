// Tunnels, HTTP/2, QUIC, Modbus and NMEA, each with the values that it must give.
import { failedCall } from '../http2/frames.ts';
import { crypto, initial } from '../quic/initials.ts';
import { CLIENT_HELLO, datagrams, type Sample, stream } from './application-samples.ts';
import { eth, ethIp, hex, icmp, ip, ip6, join, udp } from './craft.ts';

const PING = ip(1, icmp(8, 0, [0, 1, 0, 1]));
const label = (value: number, isBottom = 1) => [value >> 12, (value >> 4) & 0xff, ((value & 15) << 4) | isBottom, 64];
const captured = (...frames: Buffer[]) => frames.map((bytes) => ({ bytes }));
const { sent, received } = failedCall();

export const CARRIED_SAMPLES: Record<string, Sample> = {
  MPLS: {
    frames: captured(
      eth(0x8847, join(label(16), PING)),
      eth(0x8848, join(label(2, 0), label(70_000), ip6(17, udp(1000, 1001)))),
      eth(0x8847, join(label(17), [0, 0, 0, 5], eth(0x0800, PING))),
      ethIp(137, join(label(18), eth(0x0800, PING))),
      ethIp(17, udp(50_000, 6635, join(label(19), PING))),
    ),
    expected: {
      'mpls.label': ['1:16', '2:2,70000', '3:17', '4:18', '5:19'],
      'icmp.type': ['1:8', '3:8', '4:8', '5:8'],
      'udp.dstport': ['2:1001', '5:6635'],
    },
  },
  Geneve: {
    frames: datagrams(
      6081,
      ['>', hex('0240 0800 00000a00 0102 8001 01020304'), PING],
      ['>', hex('0300 6558 00000b00 014b 8102 0a000001 00500000'), eth(0x0800, PING)],
    ),
    expected: {
      'geneve.vni': ['1:0x00000a', '2:0x00000b'],
      'geneve.option.length': ['1:8,8', '2:12,12'],
      'geneve.option.unknown.data': ['1:01020304'],
      'geneve.option.cilium.service.ipv4': ['2:10.0.0.1'],
      'icmp.type': ['1:8', '2:8'],
    },
  },
  'gRPC on a port of HTTP': {
    frames: stream(8080, ['>', sent], ['<', received]),
    expected: {
      'http2.streamid': ['1:0,1,1,1,1', '2:1,1,1'],
      'http.request.uri.query': ['1:a=1'],
      'grpc.message_data': ['1:6170706c65,70656172'],
      'http2.request_in': ['2:1,1'],
      http: [],
    },
  },
  'QUIC hellos in pieces that are out of order, and in two connections between the same ports': {
    frames: datagrams(
      4433,
      ['>', initial(join(crypto(CLIENT_HELLO, 40), [1], crypto(CLIENT_HELLO, 0, 10)))],
      ['>', initial(crypto(CLIENT_HELLO, 0), { version: 2, id: 'other id' }), [0, 0, 0]],
      ['>', initial(crypto(CLIENT_HELLO, 10, 40), { number: 1 })],
      ['>', initial(crypto(CLIENT_HELLO, 0), { number: 2 })],
      ['>', [0x40], 'other id and its data'],
    ),
    expected: {
      'tls.handshake.extensions_server_name': ['2:a.test', '3:a.test'],
      'quic.connection.number': ['1:0', '2:1', '3:0', '4:0', '5:1'],
      'quic.packet_number': ['1:0', '2:0', '3:1', '4:2'],
      'quic.header_form': ['1:1', '2:1', '3:1', '4:1', '5:0'],
      'tls.record': [],
    },
  },
  'QUIC packet numbers that are shortened, across a carry and out of order': {
    frames: datagrams(
      4433,
      ['>', initial(join([1]), { number: 766, bytes: 2 })],
      ['>', initial(join([1]), { number: 769 })],
      ['>', initial(join([1]), { number: 767 })],
      ['>', initial(crypto(CLIENT_HELLO, 0), { number: 897 })],
    ),
    expected: {
      'quic.packet_number': ['1:766', '2:769', '3:767', '4:897'],
      'tls.handshake.extensions_server_name': ['4:a.test'],
    },
  },
  'SSH on the port of TLS': {
    frames: stream(443, ['>', 'SSH-2.0-OpenSSH_9.2\r\n'], ['<', hex('0000000c 0a15 00000000000000000000')]),
    expected: { tls: [], '_ws.col.Protocol': ['1:SSH', '2:SSH'] },
  },
  'Modbus requests that are answered out of order, across segments': {
    frames: stream(
      502,
      ['>', hex('0001 0000 0006 01 03 0006 0002  0002 0000')],
      ['>', hex('0006 01 01 0002 0003')],
      ['<', hex('0002 0000 0004 01 01 01 05  0001 0000 0007 01 03 04 0007')],
      ['<', hex('9c40')],
    ),
    expected: {
      'modbus.func_code': ['1:3', '2:1', '3:1', '4:3'],
      'modbus.request_frame': ['3:2', '4:1'],
      'modbus.bitnum': ['3:2,3,4'],
      'modbus.regnum16': ['4:6,7'],
      'modbus.regval_uint16': ['4:7,40000'],
    },
  },
};
