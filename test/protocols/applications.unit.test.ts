import { expect, test } from 'vitest';
import { openTrace } from '../../src/library/index.ts';
import { SAMPLES, summaries } from './applications.ts';
import { pcap } from './kit/craft.ts';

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
  ['DNS records', 'dns.qry.class == "IN" && dns.resp.type == "AAAA"'],
  ['DHCP', 'dhcp.option.dhcp == "Request"'],
  ['TLS 1.3 on another port', 'tls.handshake.extensions.supported_version == "TLS 1.3"'],
])('%s can be filtered by the names of values', async (sample, filter) => {
  expect(await openTrace(pcap(SAMPLES[sample].frames)).count(filter)).toBe(1);
});
