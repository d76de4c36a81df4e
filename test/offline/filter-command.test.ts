import { linkSync, mkdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { makeFifo } from '../support/fifo.ts';
import { lacks } from '../support/needs.ts';
import { DEVCAP, devcap, output, ROOT, run, start, until } from '../support/run.ts';
import { scratchFile, scratchFolder, scratchPath } from '../support/scratch.ts';
import { be, file, le, readFrames, udpFrame, udpTrace } from '../support/trace-bytes.ts';
import { tsharkFields } from '../support/tshark.ts';

const bytes = udpTrace(7, 9, 7, 11);
const trace = scratchFile('misnamed.pcapng', bytes);
const NUMBERS = ['-T', 'fields', '-e', 'frame.number'];
const macros = scratchFile('dmacros', '"to" udp.dstport == $1\n');

it.each([
  [['-Y', 'udp.port == 7', ...NUMBERS], '1\n3\n'],
  [['-Y', 'tcp', '--count'], '0\n'],
  [['-Y', ' ', '--count', '-n'], '4\n'],
  [['-r', scratchFile('b', gzipSync(bytes)), '-Y', 'udp.port == 9', ...NUMBERS], '2\n6\n'],
  [['-c', '2', '-Y', 'udp.port == 7', ...NUMBERS], '1\n'],
  [['--first', '2', '-Y', 'udp.port != 9', ...NUMBERS], '1\n3\n'],
  [['--macros', macros, '-Y', '$to(11)', ...NUMBERS], '4\n'],
  [['--reference-frame', '3', '-Y', 'udp.dstport == $udp.dstport', ...NUMBERS], '1\n3\n'],
  [['-Y', 'udp.port == 7', '-T', 'fields', '-e', 'frame.time_delta_displayed'], '\n2.000000000\n'],
])('filter %j', async (args, stdout) => {
  expect(await devcap('filter', '-r', trace, ...args)).toMatchObject({ code: 0, stdout, stderr: '' });
});

it.each([
  [[], 2, /-r FILE/],
  [['-r', trace, '-Y', 'udp.prot == 1'], 2, /udp\.port/],
  [['-r', trace, '--named', 'tcp-truble'], 2, /did you mean tcp-trouble/],
  [['-r', trace, '--count', '-T', 'json'], 2, /choose one/],
  [['-r', trace, '--reference-frame', '5'], 2, /no frame 5.*4 frames/],
  [['-r', '-', '--reference-frame', '1'], 2, /read twice/],
  [['-r', '-', '-r', '-'], 2, /only once/],
  [['-r', '/no/such', '--count'], 3, /no such file/],
  [['-r', trace, '-r', macros], 3, /is text/],
])('refuses %j', async (args, code, message) => {
  expect(await devcap('filter', ...args)).toMatchObject({ code, stdout: '', stderr: expect.stringMatching(message) });
});

it("takes a name from the user's saved filters, together with -Y", async () => {
  const folder = join(scratchFolder(), 'wireshark');
  mkdirSync(folder);
  writeFileSync(join(folder, 'dfilters'), '\ufeff# mine\r\n\r\n"Echo \\"service\\"" udp.port == 7\r\n');
  const args = ['filter', '-r', trace, '--named', 'echo-service', '-Y', 'frame.number > 1', ...NUMBERS];
  expect(await output(DEVCAP, args, { env: { ...process.env, WIRESHARK_CONFIG_DIR: folder } })).toBe('3\n');
});

it('completes its output before it reports a file that is cut short', async () => {
  const { code, stdout, stderr } = await run(DEVCAP, ['filter', '-r', '-', '-T', 'json', '-e', 'frame.number'], {
    input: bytes.subarray(0, -1),
  });
  expect([code, JSON.parse(stdout).length]).toEqual([3, 3]);
  expect(stderr).toMatch(/standard input is cut short after frame 3/);
});

it('counts the frames that it could not decode', async () => {
  const wifi = scratchFile('wifi', file(le.pcapHeader(undefined, 105), le.pcapRecord('a'), le.pcapRecord('b')));
  const result = await devcap('filter', '-r', wifi, '-Y', 'udp', '--count');
  expect(result).toMatchObject({ code: 0, stdout: '0\n', stderr: expect.stringMatching(/not decoded: .* 2 frames/) });
});

it.each(['end', 'SIGINT'])('answers a live pipe frame by frame, until its %s', async (ending) => {
  const args = ['filter', '-r', '-', '-T', 'json', '-e', 'udp.dstport'];
  const { child, done, stdout } = start(DEVCAP, args, { stdio: 'pipe' });
  child.stdin?.write(udpTrace(7));
  await until(() => stdout().includes('"7"'));
  child.stdin?.write(le.pcapRecord(udpFrame(9)));
  await until(() => stdout().includes('"9"'));
  if (ending === 'end') child.stdin?.end();
  else child.kill('SIGINT');
  expect(await done).toMatchObject({ code: 0, stderr: '' });
  expect(JSON.parse(stdout())).toHaveLength(2);
});

it('obeys a signal while a pipe has not started', async () => {
  const fifo = makeFifo();
  const { child, done } = start(DEVCAP, ['filter', '-r', fifo]);
  const writer = await open(fifo, 'w');
  child.kill('SIGTERM');
  expect((await done).signal).toBe('SIGTERM');
  await writer.close();
});

it('ends quietly when its reader leaves', async () => {
  const long = scratchFile('long', file(bytes, Buffer.concat(Array(20_000).fill(bytes.subarray(24)))));
  const result = await run('bash', ['-o', 'pipefail', '-c', '"$0" filter -r "$1" | head -1', DEVCAP, long]);
  expect(result).toMatchObject({ code: 0, stderr: '', stdout: expect.stringMatching(/^ +1 .*\n$/) });
});

it('fails if even a short answer cannot be written to its pipe', async () => {
  const result = await run('bash', ['-c', '"$0" filter -r "$1" --count 1< <(:)', DEVCAP, trace]);
  expect(result).toMatchObject({ code: 3, stderr: expect.stringContaining('cannot write standard output') });
});

describe('-w', () => {
  it('refuses to overwrite an input by any of its names', async () => {
    const [symbolic, hard] = [scratchPath(), scratchPath()];
    symlinkSync(trace, symbolic);
    linkSync(trace, hard);
    for (const rest of ['-r "$1" -w "$2"', '-r "$1" -w "$3"', '-r - -w "$1" <"$1"', '-r "$1" -w - >>"$1"']) {
      const result = await run('sh', ['-c', `"$0" filter ${rest}`, DEVCAP, trace, symbolic, hard]);
      expect(result).toMatchObject({ code: 2, stderr: expect.stringMatching(/own input/) });
    }
    expect(readFileSync(trace)).toEqual(bytes);
  });

  it('leaves an earlier output alone when the input is no trace', async () => {
    const earlier = scratchFile('earlier', 'precious');
    expect((await devcap('filter', '-r', macros, '-w', earlier)).code).toBe(3);
    expect(readFileSync(earlier, 'utf8')).toBe('precious');
  });

  it('gives pcap nanoseconds if any input has them', async () => {
    const [fine, path] = [file(le.pcapHeader(0xa1b23c4d), le.pcapRecord('a', 1, 1)), scratchPath('out.pcap')];
    const result = await devcap('filter', '-r', trace, '-r', scratchFile('fine', fine), '-w', path, '--count');
    expect(result).toMatchObject({ code: 0, stdout: '5\n', stderr: '' });
    expect((await readFrames(path)).frames[4].time).toBe(1_000_000_001n);
    expect(statSync(path).mode & 0o777).toBe(0o600);
  });

  it.skipIf(lacks('tshark'))('writes what tshark reads the same', async () => {
    const { section, iface, packet, option } = le;
    const noted = packet(udpFrame(7), { id: 1, ticks: 1_000_000_001n, options: [option(1, 'note')] });
    const input = file(section(), iface(), iface(1, 0, option(2, 'b'), option(9, '\x09')), packet(udpFrame(9)), noted);
    const path = scratchPath();
    await output(DEVCAP, ['filter', '-r', '-', '-Y', 'udp.port == 7', '-w', path], { input });
    const fields = ['frame.interface_id', 'frame.interface_name', 'frame.comment', 'frame.time_epoch'];
    expect(await tsharkFields(path, fields)).toEqual([['1', 'b', 'note', '1.000000001']]);
  });
});

it.each([
  [['udp.srcp'], /^udp\.srcport {2}uint16 {2}\S.*\n$/],
  [[], /^udp\.port {30}uint16 /m],
  [['arp.opcode', '--values'], /\n {4}2 = "reply"\n/],
  [['arp.opcode', '--json'], /"2": "reply"/],
])('fields %j', async (args, text) => {
  expect(await output(DEVCAP, ['fields', ...args])).toMatch(text);
});

it.each([
  [['-Y', 'grpc', '--count'], true],
  [['-2', '-R', 'grpc', '--count'], true],
  [['-T', 'fields', '-e', 'grpc.status'], true],
  [['-q', '-z', 'io,stat,0,grpc'], true],
  [['-q', '-z', 'conv,tcp,grpc'], true],
  [['-q', '-z', 'follow,tls,ascii,0'], true],
  [['-Y', 'tcp.flags.reset == 1'], false],
  [['-Y', 'udp', '-T', 'fields', '-e', 'grpc.status'], false],
  [['-q', '-z', 'conv,tcp', '-z', 'expert', '-z', 'io,phs'], false],
  [['-V'], false],
])('on TLS with no key log, %j warns: %s', async (flags, warns) => {
  const { code, stderr } = await devcap('filter', '-r', `${ROOT}docs/examples/web.pcap`, ...flags);
  expect([code, stderr]).toEqual([
    0,
    warns ? expect.stringMatching(/^devcap: warning: not decoded: encrypted TLS in [^\n]*\n$/) : '',
  ]);
});

describe('frames that pass by their headers', () => {
  // More than a window holds, both in a row and apart.
  const frames = Array.from({ length: 12_000 }, (_, index) =>
    udpFrame(index < 9000 || index % 3 ? 7 : 9, 'x'.repeat(index % 5)),
  );
  const inPcap = ({ pcapHeader, pcapRecord }: typeof le, magic?: number) =>
    Buffer.concat([pcapHeader(magic), ...frames.map((frame, index) => pcapRecord(frame, index, 90 * index))]);
  const inputs = {
    pcap: scratchFile('little.pcap', inPcap(le)),
    swapped: scratchFile('big.pcap', inPcap(be)),
    nanoseconds: scratchFile('nano.pcap', inPcap(le, 0xa1b23c4d)),
    pcapng: scratchFile(
      'blocks.pcapng',
      Buffer.concat([le.section(), le.iface(), ...frames.map((frame) => le.packet(frame))]),
    ),
  };

  it.each([
    [['pcap'], 'pcap'],
    [['pcap'], 'nsecpcap'],
    [['swapped'], 'pcap'],
    [['nanoseconds'], 'pcap'],
    [['pcapng'], 'pcapng'],
    [['pcap', 'pcapng', 'swapped'], 'pcap'],
    [['pcapng', 'pcap'], 'pcapng'],
  ] as const)('are counted and saved from %j as %s just as decoded ones are', async (names, format) => {
    const save = async (name: string, ...limit: string[]) => {
      const path = scratchPath(name);
      const args = [...names.flatMap((each) => ['-r', inputs[each]]), '-Y', 'udp.port == 7', '-F', format, '-w', path];
      expect(await devcap('filter', ...args, '--count', ...limit)).toMatchObject({
        code: 0,
        stdout: `${11_000 * names.length}\n`,
      });
      return readFileSync(path);
    };
    // With -c, every frame is decoded.
    expect((await save('bulk')).equals(await save('decoded', '-c', '99999'))).toBe(true);
  });
});
