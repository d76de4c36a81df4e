// Memory and work grow no faster than the job.
import { gzipSync } from 'node:zlib';
import { expect, it, vi } from 'vitest';
import { Frame } from '../../src/capfile/frame.ts';
import { findField, readField } from '../../src/dissection/catalogue.ts';
import { Dissector } from '../../src/dissection/dissector.ts';
import * as head from '../../src/protocols/http/head.ts';
import { GENERATION } from '../../src/protocols/kit/flow-table.ts';
import { DEVCAP, run } from '../support/run.ts';
import { scratchFile } from '../support/scratch.ts';
import { ethIp, join, pcap, tcp } from './kit/craft.ts';
import { column, decode } from './kit/decode.ts';

/** A server's segments, one for each piece. */
function served(pieces: (string | Buffer)[]) {
  let seq = 1;
  return pieces.map((payload) => {
    const segment = tcp(80, 40_000, { flags: 'A', seq, ack: 1, payload });
    seq += payload.length;
    return ethIp(6, segment);
  });
}

/** The same segment from many clients, by number. */
function fromClients(flags: string, payload = '') {
  const template = ethIp(6, tcp(40_000, 80, { flags, seq: 1, payload }));
  return (client: number) => {
    const bytes = Buffer.from(template);
    bytes.writeUInt32BE(0x0a00_0000 + client, 26);
    return bytes;
  };
}

const times = <Item>(count: number, item: (index: number) => Item) =>
  Array.from({ length: count }, (_, index) => item(index));

it.each([
  ['chunks', 'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n', '4\r\nab\r\n\r\n', '0\r\n\r\n'],
  ['one long chunk', 'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2710\r\n', 'abc\r\n', '\r\n0\r\n\r\n'],
  ['headers', 'HTTP/1.1 204 No Content\r\n', 'A: b\r\n', '\r\n'],
  ['one long header', 'HTTP/1.1 204 No Content\r\nA: ', 'bcdef', '\r\n\r\n'],
  ['one long first line', 'HTTP/1.1 204 ', 'No content ', '\r\n\r\n'],
])('reads a head no more than a few times, however many segments bring %s', async (_, first, middle, last) => {
  const read = vi.spyOn(head.Head.prototype, 'read');
  const found = await column(pcap(served([first, ...times(2000, () => middle), last])), 'http.response.code');
  expect(found.flatMap((code, index) => (code ? [index] : []))).toEqual([2001]);
  expect(read.mock.calls.length).toBeLessThan(5);
  read.mockRestore();
});

it('finds the end of a head or of chunks, wherever the segments are cut', async () => {
  const text =
    'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n3\r\nabc\r\n10\r\n0123456789\r\n\r\nef\r\n0\r\n\r\n';
  for (const size of [1, 2, 3, 5, 7]) {
    const pieces = [text.slice(0, 9), ...(text.slice(9).match(new RegExp(`.{1,${size}}`, 'gs')) ?? [])];
    const found = await column(pcap(served(pieces)), 'http.chunk_size');
    expect(found).toEqual([...times(pieces.length - 1, () => ''), '3,16,0']);
  }
});

it('answers for a download beyond the reassembly limit, where no field reads its body', async () => {
  const body = Buffer.alloc(60_000);
  const trace = pcap(
    served([`HTTP/1.1 500 Oh\r\nContent-Length: ${1200 * body.length}\r\n\r\n`, ...times(1200, () => body)]),
  );
  const { rows, undecoded } = await decode(trace, ['http.response.code']);
  expect([rows.at(-1), undecoded]).toEqual([['500'], {}]);
});

it('counts a body that is too large to decompress', async () => {
  const body = gzipSync(Buffer.alloc(65 << 20));
  const header = `HTTP/1.1 200 OK\r\nContent-Encoding: gzip\r\nContent-Length: ${body.length}\r\n\r\n`;
  const trace = pcap(served([header, body.subarray(0, 40_000), body.subarray(40_000)]));
  expect((await decode(trace, ['http.file_data'])).undecoded).toEqual({
    'HTTP bodies of more than 64 MiB when decompressed': 1,
  });
});

it('remembers connections that have long been out of use', async () => {
  const syn = fromClients('S');
  const { rows } = await decode(pcap(times(10_000, (index) => syn(index % 5000))), [
    'tcp.stream',
    'tcp.analysis.rto_frame',
  ]);
  expect(rows).toEqual(times(10_000, (index) => [String(index % 5000), index < 5000 ? '' : String(index - 4999)]));
});

it('forgets idle flows in a live capture, keeps active ones, and reuses no number', () => {
  const fields = ['tcp.stream', 'ip.stream'].flatMap((name) => findField(name) ?? []);
  const dissector = new Dissector({ fields, isLive: true });
  const [frame, syn] = [new Frame(), fromClients('S')];
  const streamsOf = (client: number) => {
    const bytes = syn(client);
    Object.assign(frame, {
      bytes,
      start: 0,
      capturedLength: bytes.length,
      length: bytes.length,
      number: frame.number + 1,
    });
    frame.interface = { linkType: 1, snaplen: 0 };
    dissector.dissect(frame);
    return fields.flatMap((field) => readField(field, dissector.packet));
  };
  const count = 3 * GENERATION;
  for (let client = 0; client < count; client++) {
    streamsOf(client);
    if (client % 10_000 === 9999) expect(streamsOf(7)).toEqual([7, 7]);
  }
  expect([streamsOf(count - 5), streamsOf(8)]).toEqual([
    [count - 5, count - 5],
    [count, count],
  ]);
});

it('ends with a message and exit code 3 when the heap fills, and delivers what it has', async () => {
  const request = fromClients('A', join('GET /', 'x'.repeat(300), ' HTTP/1.1\r\nHost: a\r\n\r\n').toString());
  const trace = scratchFile('many.pcap', pcap(times(120_000, request)));
  const args = ['filter', '-r', trace, '-Y', 'http.request.full_uri', '-T', 'fields', '-e', 'frame.number'];
  const { code, stdout, stderr } = await run(DEVCAP, args, {
    env: { ...process.env, NODE_OPTIONS: '--max-old-space-size=64' },
  });
  const [, frames] = /stopped after frame (\d+): Node's heap is nearly full/.exec(stderr) ?? [];
  expect([code, stdout.trimEnd().split('\n').at(-1)]).toEqual([3, frames]);
});
