// Memory and work grow no faster than the job.
import { appendFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { expect, it, vi } from 'vitest';
import { Frame } from '../../src/capfile/frame.ts';
import { findField, readField } from '../../src/dissection/catalogue.ts';
import { Dissector } from '../../src/dissection/dissector.ts';
import * as head from '../../src/protocols/http/head.ts';
import { GENERATION } from '../../src/protocols/kit/flow-table.ts';
import { ReorderBuffer } from '../../src/protocols/tcp/reorder-buffer.ts';
import { KeyLog } from '../../src/protocols/tls/decryption/key-log.ts';
import { Stream } from '../../src/statistics/follow/stream.ts';
import { Direction } from '../../src/statistics/follow/tcp-order.ts';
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

/** How often `work` touches the arrays in which an object keeps its segments, however deep they lie. */
function touches(holder: object, work: () => void): number {
  let count = 0;
  const get = (array: unknown[], key: string | symbol): unknown => {
    count++;
    return Reflect.get(array, key);
  };
  const watch = (object: object): void => {
    for (const [key, value] of Object.entries(object)) {
      if (Array.isArray(value)) Reflect.set(object, key, new Proxy(value, { get }));
      else if (value instanceof Object) watch(value);
    }
  };
  watch(holder);
  work();
  return count;
}

it.each(['rising', 'falling'])('does little work for each of many %s segments behind a gap', (order) => {
  const count = 4000;
  const seqs = times(count, (index) => (order === 'rising' ? index + 1 : count - index));
  const [byte, stream] = [Buffer.of(0), new Stream()];
  const direction = new Direction(0, stream);
  const following = touches(direction, () => {
    direction.segment(0, 0, undefined, new Frame());
    for (const seq of [...seqs, 0]) direction.segment(seq, 1, byte, new Frame());
  });
  const reorder = new ReorderBuffer(0);
  const sorted: number[] = [];
  const sorting = touches(reorder, () => {
    for (const seq of [...seqs, 0]) reorder.holdsBack(seq, 1, byte);
    for (let held = reorder.next(false); held; held = reorder.next(false)) sorted.push(held.seq);
  });
  expect([stream.chunks.length, sorted]).toEqual([count + 1, times(count, (index) => index + 1)]);
  expect(Math.max(following, sorting) / count).toBeLessThan(200);
});

it.each([true, false])('forgets the oldest secrets that a key log gains only in a live capture: %s', (isLive) => {
  const hex = (number: number) => number.toString(16).padStart(64, '0');
  const line = (number: number) => `CLIENT_RANDOM ${hex(number)} ${'61'.repeat(48)}\n`;
  const path = scratchFile('keys.log', line(0));
  const log = new KeyLog(path, isLive);
  const count = 2 * GENERATION;
  appendFileSync(path, times(count, (index) => line(index + 1)).join(''));
  log.refresh();
  const kept = times(count + 1, (index) => log.find(hex(index))?.CLIENT_RANDOM === 'a'.repeat(48));
  const forgotten = isLive ? count - GENERATION : 0;
  expect([kept[0], kept.filter((isKept) => !isKept).length, kept.lastIndexOf(false)]).toEqual([
    true,
    forgotten,
    forgotten || -1,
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
