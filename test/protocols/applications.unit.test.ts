import { brotliCompressSync, constants } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Frame } from '../../src/capfile/frame.ts';
import { openTrace } from '../../src/library/index.ts';
import { MAX_DECOMPRESSED_BYTES } from '../../src/protocols/http/body.ts';
import { allFields, readField } from '../../src/protocols/kit/catalogue.ts';
import { Dissector } from '../../src/protocols/kit/dissector.ts';
import { SAMPLES as APPLICATION_SAMPLES, encodedResponse } from './kit/application-samples.ts';
import { CARRIED_SAMPLES } from './kit/carried-samples.ts';
import { type Captured, pcap } from './kit/craft.ts';

const SAMPLES = { ...APPLICATION_SAMPLES, ...CARRIED_SAMPLES };
const FIELDS = allFields().filter(({ name }) => /^(dns|dhcp|ntp|http2?|tls|grpc|quic|modbus|geneve)\./.test(name));
/** Ethernet, IPv4 and UDP. */
const PAYLOAD_OFFSET = 42;

/** Decodes each frame, reads every field, and gives the summaries. */
function summaries(frames: Captured[]) {
  const dissector = new Dissector({ fields: FIELDS, describes: true });
  const frame = new Frame();
  return frames.map(({ bytes, snaplen = bytes.length }) => {
    frame.number++;
    frame.setBytes(bytes);
    frame.capturedLength = Math.min(snaplen, bytes.length);
    dissector.dissect(frame);
    for (const field of FIELDS) readField(field, dissector.packet);
    const { protocol, info } = dissector.summarize();
    return `${protocol} ${info}`;
  });
}

test.each(Object.entries(SAMPLES))('%s, whichever fields are asked for', async (_, { frames, expected }) => {
  const trace = openTrace(pcap(frames));
  const together = await trace.rows([...Object.keys(expected), 'frame.protocols']);
  for (const [column, [field, texts]] of Object.entries(expected).entries()) {
    const alone = (await trace.rows([field])).map(([text]) => text);
    expect(
      alone.flatMap((text, index) => (text ? `${index + 1}:${text}` : [])),
      field,
    ).toEqual(texts);
    expect(
      together.map((row) => row[column]),
      field,
    ).toEqual(alone);
  }
});

test.each([
  ['DNS queries and responses that repeat', 3, 'DNS Standard query response 0x0007 A a.test A 192.0.2.5'],
  ['DHCP', 1, 'DHCP DHCP Request - Transaction ID 0x0000abcd'],
  ['gRPC on a port of HTTP', 2, 'HTTP2 HEADERS[1]: 200 OK, HEADERS[1], RST_STREAM[1]'],
  ['NTP', 1, 'NTP NTP Version 4, client'],
  ['HTTP pipelining and HEAD on another port', 1, 'HTTP GET /a HTTP/1.1, GET /b HTTP/1.1'],
  ['HTTP pipelining and HEAD on another port', 2, 'HTTP HTTP/1.1 200 OK, HTTP/1.1 200 OK'],
  ['TLS through CONNECT', 3, 'TLS Client Hello (SNI=a.test)'],
  ['TLS 1.2 across records and segments', 5, 'TLSv1.2 Change Cipher Spec, Encrypted Handshake Message'],
])('the summary of %s, frame %i', (sample, frame, expected) => {
  expect(summaries(SAMPLES[sample].frames)[frame - 1]).toBe(expected);
});

test.each([
  [MAX_DECOMPRESSED_BYTES, 1],
  [MAX_DECOMPRESSED_BYTES + 1, 0],
])('a body that decompresses to %i bytes gives file data %i times', async (size, count) => {
  const body = brotliCompressSync(Buffer.alloc(size), { params: { [constants.BROTLI_PARAM_QUALITY]: 2 } });
  expect(await openTrace(pcap(encodedResponse('br', body))).count('http.file_data')).toBe(count);
});

test('damaged and short messages never throw or hang', () => {
  const damage = fc.array(fc.tuple(fc.nat(), fc.nat(), fc.oneof(fc.nat(255), fc.constantFrom(0, 10, 13, 0xc0, 255))), {
    maxLength: 6,
  });
  fc.assert(
    fc.property(
      fc.constantFrom(...Object.values(SAMPLES)),
      damage,
      fc.option(fc.nat(320)),
      ({ frames }, changes, cut) => {
        const damaged = frames.map(({ bytes }) => ({
          bytes: Buffer.from(bytes),
          snaplen: cut === null ? undefined : PAYLOAD_OFFSET + cut,
        }));
        for (const [frame, offset, byte] of changes) {
          const { bytes } = damaged[frame % damaged.length];
          bytes[PAYLOAD_OFFSET + (offset % (bytes.length - PAYLOAD_OFFSET))] = byte;
        }
        expect(summaries(damaged)).toHaveLength(frames.length);
      },
    ),
    { numRuns: 400 },
  );
});

test.each([
  ['DNS records', 'dns.qry.class == "IN" && dns.resp.type == "AAAA"'],
  ['DHCP', 'dhcp.option.dhcp == "Request"'],
  ['TLS 1.3 on another port', 'tls.handshake.extensions.supported_version == "TLS 1.3"'],
])('%s can be filtered by the names of values', async (sample, filter) => {
  expect(await openTrace(pcap(SAMPLES[sample].frames)).count(filter)).toBe(1);
});
