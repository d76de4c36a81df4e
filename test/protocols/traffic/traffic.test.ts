// Real clients and servers, recorded on the loopback of a network namespace of their own.
import { appendFileSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { beforeAll, describe, expect, it } from 'vitest';
import { allFields } from '../../../src/dissection/catalogue.ts';
import { openTrace } from '../../../src/library/index.ts';
import { lacks } from '../../support/needs.ts';
import { DEVCAP, devcap, fieldArgs, output, ROOT, rows } from '../../support/run.ts';
import { scratchFile, scratchFolder, scratchPath } from '../../support/scratch.ts';
import { tshark } from '../../support/tshark.ts';
import { pcap } from '../kit/craft.ts';
import { decode } from '../kit/decode.ts';
import { EXCHANGES } from './exchanges.ts';

const PYTHON = ['grpc', 'h2', 'pymodbus'].map((name) => `/usr/lib/python3/dist-packages/${name}`);
const NEEDS = ['root', 'unshare', 'ip', 'tcpdump', 'tshark', 'curl', 'openssl', 'gtlsclient', 'gtlsserver', ...PYTHON];
const words = (text: string) => text.split(/\s+/);

/** These read the same in Wireshark 4.0 and 4.6. */
const COMPARED = words(`http2.type http2.length http2.streamid http2.flags http2.header.name http2.header.value
  http2.header.repr http2.headers.method http2.headers.path http2.headers.status http2.headers.content_length
  http2.rst_stream.error http2.goaway.last_stream_id http2.window_update.window_size_increment http2.ping
  http2.push_promise.promised_stream_id grpc.compressed_flag grpc.message_length grpc.message_data
  tls.handshake.type tls.handshake.extensions_server_name tls.handshake.extensions_alpn_str tls.handshake.certificate
  tls.handshake.session_ticket tls.handshake.ja3 tls.alert_message.desc tls.record.content_type
  http.request.method http.host http.response.code http.content_type quic.version quic.packet_number quic.crypto.length
  mbtcp.trans_id modbus.func_code modbus.reference_num modbus.word_cnt modbus.byte_cnt modbus.exception_code
  modbus.object_str_value`);

const LATE_CERTIFICATE = 'TLS 1.3 with post-handshake authentication between key updates';
/**
 * Wireshark reads the null cipher too, and holds back the records of a response that has no length. Version 4.0 loses
 * the client's records after post-handshake authentication.
 */
const UNLIKE_TSHARK = [LATE_CERTIFICATE, 'TLS 1.2 with no cipher', 'TLS 1.3 with a response that has no length'];

describe.skipIf(lacks(...NEEDS))('real traffic', () => {
  const folder = scratchFolder();
  const [trace, keys] = ['trace.pcap', 'keys.log'].map((name) => join(folder, name));
  const injected = join(folder, 'injected.pcapng');
  const select = (path: string, filter: string, field: string) =>
    openTrace(path)
      .rows([field], filter)
      .then((found) => found.flat());
  const withKeys = (path: string, names: string[], more = {}) =>
    decode(readFileSync(trace), names, { options: [`tls.keylog_file:${path}`], ...more });
  const statuses = async (...args: [path: string, more?: object]) =>
    (await withKeys(args[0], ['http2.headers.status'], args[1])).rows.join().match(/404/g)?.length;
  let ours: string[][];
  let theirs: string[][];

  beforeAll(async () => {
    const recorder = [`${ROOT}node_modules/.bin/tsx`, `${ROOT}test/protocols/traffic/record.ts`];
    // On one processor, loopback keeps segments in order.
    const [, processor] = /Cpus_allowed_list:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8')) ?? [];
    const unshare = words(`--net --pid --fork --kill-child taskset -c ${processor}`);
    await output('unshare', [...unshare, ...recorder], { cwd: folder, env: { PATH: `${process.env.PATH}:/usr/sbin` } });
    await output('editcap', ['--inject-secrets', `tls,${keys}`, trace, injected]);
    const names = ['frame.number', 'tcp.port', 'udp.port', ...COMPARED];
    // Where the server speaks first, Wireshark 4.0 does not find HTTP/2 by itself.
    const rule = 'tcp.port==8101-8102,http2';
    ours = (await withKeys(keys, names, { rules: [rule] })).rows;
    theirs = rows(await tshark('-r', trace, '-d', rule, '-o', `tls.keylog_file:${keys}`, ...fieldArgs(names)));
  });

  it('follows what tshark decrypts of a connection', async () => {
    const [[client, server]] = await openTrace(injected).rows(['tcp.srcport', 'tcp.dstport'], 'tls.app_data && http2');
    const args = ['-r', injected, '-q', '-z', `follow,tls,raw,127.0.0.1:${client},127.0.0.1:${server}`];
    const chunks = (text: string) => text.match(/^\t?[\da-f]+$/gm)?.map((line) => line.trim());
    const followed = chunks(await output(DEVCAP, ['filter', ...args]));
    expect(followed?.length).toBeGreaterThan(1);
    expect(followed).toEqual(chunks(await tshark(...args)));
  });

  /** The frames of one exchange that have any of the compared fields. */
  const valuesOf = (table: string[][], name: string) =>
    table
      .filter(([, ...ports]) => `${ports[0]},${ports[1]}`.split(',').includes(String(EXCHANGES[name][0])))
      .map(([number, , , ...values]) => [
        number,
        Object.fromEntries(values.flatMap((value, index) => (value ? [[COMPARED[index], value]] : []))),
      ])
      .filter(([, values]) => Object.keys(values).length > 0);

  it.each(Object.keys(EXCHANGES).filter((name) => !UNLIKE_TSHARK.includes(name)))('%s reads as in tshark', (name) => {
    const values = valuesOf(ours, name);
    expect(values).toEqual(valuesOf(theirs, name));
    expect(JSON.stringify(values)).toMatch(
      /"(http2.headers.status|http.request.method|quic.crypto.length|modbus.func_code)"/,
    );
  });

  it('reads each request after post-handshake authentication, and after key updates', async () => {
    const sent = `tcp.dstport == ${EXCHANGES[LATE_CERTIFICATE][0]}`;
    const types = await select(injected, `${sent} && tls.handshake`, 'tls.handshake.type');
    expect(types.join()).toBe('1,20,11,15,20,24,11,15,20,24');
    expect(await select(injected, `${sent} && http`, 'http.request.uri')).toEqual(Array(4).fill('/again'));
  });

  it('has whole bodies, and the status of gRPC calls', async () => {
    const big = 'matches "^line 0\\\\n(?s).*line 4999\\\\n$"';
    const ports = (filter: string) => select(injected, filter, 'tcp.srcport');
    expect(await ports(`http2.data.data ${big} || http.file_data ${big}`)).toEqual(
      expect.arrayContaining(['8101', '443', '8108', '8113']),
    );
    expect(await ports('grpc.status == "NOT_FOUND" && grpc.status_message == "no 100% match"')).toEqual(['8102']);
    expect(await ports('http.response && http.request.full_uri == "https://127.0.0.1:8104/gzip"')).toEqual(['8104']);
  });

  it("keeps the file's own secrets in a filtered copy, or says that it cannot", async () => {
    const copy = scratchPath();
    await devcap('filter', '-r', injected, '-Y', 'tcp.port == 443', '-w', copy);
    expect(await select(copy, 'http2.headers.status == 404', 'tcp.srcport')).toEqual(['443']);
    expect(rows(await tshark('-r', copy, '-Y', 'http2.headers.status == 404'))).toHaveLength(1);
    const { stderr } = await devcap('filter', '-r', injected, '-w', scratchPath('copy.pcap'), '-F', 'pcap');
    expect(stderr).toContain('pcap cannot hold the TLS secrets');
  });

  it('prints what the guide shows', async () => {
    symlinkSync(trace, join(folder, 'web.pcap'));
    const page = readFileSync(`${ROOT}docs/guides/https-and-grpc.md`, 'utf8');
    const steps = [...page.matchAll(/^\$ (.*)\n((?:(?!\$ |```).*\n)*)/gm)];
    const env = { PATH: `${ROOT}extcap:${process.env.PATH}`, DEVCAP_ENGINE: 'devcap' };
    expect(steps).toHaveLength(6);
    for (const [, command, shown] of steps)
      expect(await output('sh', ['-c', command], { cwd: folder, env }), command).toBe(shown);
  });

  const lines = () => readFileSync(keys, 'latin1');

  it.each([
    ['in UTF-16 with CRLF', () => Buffer.from(`\ufeff${lines().replaceAll('\n', '\r\n')}`, 'utf16le')],
    ['in capitals, with comments and a cut line', () => `# keys\n\n${lines().toUpperCase()}CLIENT_RANDOM 12`],
    ['without the secrets of handshakes', () => lines().replace(/.*HANDSHAKE.*\n/g, '')],
  ])('takes a key log %s', async (_, text) => {
    expect(await statuses(scratchFile('keys', text()))).toBe(3);
  });

  it('takes secrets that are logged while it reads', async () => {
    const late = scratchFile('keys', '');
    expect(await statuses(late)).toBe(1);
    expect(await statuses(late, { onStart: () => appendFileSync(late, lines()) })).toBe(3);
  });

  it.each([
    ['TLS whose secrets are not in the key log', () => ''],
    ['TLS that its secrets do not decrypt', () => lines().replace(/....$/gm, '0000')],
    ['TLS with a rare or obsolete cipher suite', lines],
    ['QUIC after its Initial packets', lines],
  ])('warns of %s', async (what, text) => {
    const { undecoded } = await withKeys(scratchFile('keys', text()), ['tls.alert_message']);
    expect(Object.keys(undecoded)).toContainEqual(expect.stringContaining(what));
  });

  it('takes nothing from a CBC record whose MAC is wrong', async () => {
    const portsWith = async (path: string) => {
      const { rows } = await withKeys(path, ['tcp.port', 'tls.record.sequence_number']);
      return rows.flatMap(([ports, opened]) => (opened ? (ports.match(/\b81(1[4-9]|2[0-2])\b/)?.[0] ?? []) : []));
    };
    expect(new Set(await portsWith(keys)).size).toBe(9);
    expect(await portsWith(scratchFile('keys', lines().replace(/....$/gm, '0000')))).toEqual([]);
  });

  it('refuses a key log that is missing or is no text', async () => {
    await expect(statuses(join(folder, 'none'))).rejects.toThrow('cannot read the key log');
    await expect(statuses(trace)).rejects.toThrow('is not text');
  });

  const NAMES = allFields()
    .map(({ name }) => name)
    .filter((name) => /^(http2?|grpc|tls|quic|modbus)\b|^frame.protocols|^_ws.expert$/.test(name));
  const options = [`tls.keylog_file:${keys}`];

  it('gives a field the same values whichever others are wanted', async () => {
    const bytes = readFileSync(trace);
    const names =
      words(`http2.type http2.headers.path http2.time http2.data.data http2.request.full_uri grpc.message_length
      http.response.code http.file_data http.request.uri.query tls.handshake.type quic.packet_number modbus.request_frame`);
    const { rows: together } = await decode(bytes, [...names, 'frame.protocols'], { describes: true, options });
    for (const [index, name] of names.entries()) {
      expect((await decode(bytes, [name], { options })).rows.flat(), name).toEqual(together.map((row) => row[index]));
    }
  });

  it('reads it without fault when frames are damaged, cut or lost', () => {
    const bytes = readFileSync(trace);
    const frames: Buffer[] = [];
    for (let at = 24; at < bytes.length; at += 16 + bytes.readUInt32LE(at + 8))
      frames.push(bytes.subarray(at + 16, at + 16 + bytes.readUInt32LE(at + 8)));
    const exchanges = Object.keys(EXCHANGES).map((name) => Number(valuesOf(ours, name)[0][0]) - 1);
    const edit = fc.record({ frame: fc.nat(15), at: fc.nat(), byte: fc.nat(255), kind: fc.nat(5) });
    return fc.assert(
      fc.asyncProperty(fc.constantFrom(...exchanges), fc.array(edit, { maxLength: 5 }), async (first, edits) => {
        const damaged = frames
          .slice(first, first + 16)
          .map((each) => ({ bytes: Buffer.from(each), snaplen: each.length }));
        for (const { frame, at, byte, kind } of edits) {
          const edited = damaged[frame % damaged.length];
          if (kind < 2) edited.snaplen = kind * (at % edited.bytes.length);
          else edited.bytes[at % edited.bytes.length] = byte;
        }
        const { rows, summaries } = await decode(pcap(damaged), NAMES, { describes: true, options });
        expect([...rows.flat(), ...summaries].join()).not.toMatch(/undefined|NaN/);
      }),
      { numRuns: Number(process.env.DEVCAP_TEST_RUNS ?? 60) },
    );
  });
});
