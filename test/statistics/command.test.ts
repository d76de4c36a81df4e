import { expect, it } from 'vitest';
import { DEVCAP, devcap, devcapFields, output } from '../support/run.ts';
import { scratchFile, scratchPath } from '../support/scratch.ts';
import { udpTrace } from '../support/trace-bytes.ts';
import { report } from './report.ts';

async function emulated(source: string, ...args: string[]) {
  const path = scratchPath();
  await output(DEVCAP, ['capture', source, '--seed', '1', '--speed', '0', '-w', path, ...args]);
  return path;
}

it("follows a terminal's lines, and all its bytes turn by turn", async () => {
  const trace = await emulated('tty-emu', '--scenario', 'typing', '-c', '200');
  const lines = (await devcapFields(trace, ['tty.line'], 'tty.dir == "input" && tty.line != ""')).flat();
  const transcript = await report('follow,tty', trace);
  expect(lines).not.toEqual([]);
  expect(transcript.flatMap((line) => /^ +[\d.]+ > (.+)/.exec(line)?.[1] ?? []).slice(0, lines.length)).toEqual(lines);
  const printed = (await report('follow,tty,raw', trace)).filter((line) => line.startsWith('\t'));
  const data = await devcapFields(trace, ['tty.data'], 'tty.dir == "output"');
  expect(printed.join('').replaceAll('\t', '')).toBe(data.flat().join(''));
});

it.each([
  ['dev', 'dev.op', 'write', 'dev.errno', []],
  ['fuse', 'fuse.opcode', 'WRITE', 'fuse.error', ['--scenario', 'fuse']],
])("sums up %s's calls", async (protocol, operation, name, error, args) => {
  const trace = await emulated('dev-emu', '-c', '400', ...args);
  const results = await devcapFields(
    trace,
    [error, `${protocol}.size`, `${protocol}.time`],
    `${operation} == "${name}" && ${protocol}.time`,
  );
  const row = (await report(protocol, trace)).find((line) => line.startsWith(`${name} `))?.split(/ +/) ?? [];
  const times = results.map(([, , time]) => Number(time)).sort((a, b) => a - b);
  const bytes = results.reduce((sum, [failure, size]) => sum + (failure ? 0 : Number(size)), 0);
  expect(bytes).toBeGreaterThan(0);
  expect(row.slice(1, 4).map(Number)).toEqual([results.length, results.filter(([failure]) => failure).length, bytes]);
  expect(Number(row[5])).toBeCloseTo(times[Math.ceil(times.length / 2) - 1], 5);
  expect(Number(row[8])).toBeCloseTo(times[times.length - 1], 5);
});

it('counts the calls that got no answer, with or without their pending frames', async () => {
  const trace = await emulated(
    'dev-emu',
    '--script',
    scratchFile('script', 'open /run/jobs O_RDWR\nwrite "a"\nread 1\nread 1\nwait 6'),
  );
  const unanswered = async (statistic: string, path = trace) =>
    (await report(statistic, path)).flatMap((line) => /^(\w+) +(\d+) .* (\d+)$/.exec(line)?.slice(1).join(' ') ?? []);
  const copy = async (filter: string) => {
    const path = scratchPath();
    await output(DEVCAP, ['filter', '-r', trace, '-Y', filter, '-w', path]);
    return path;
  };
  const all = ['read 2 1', 'open 1 0', 'write 1 0'];
  expect(await unanswered('dev')).toEqual(all);
  expect(await unanswered('dev,dev.type == "call"')).toEqual(all);
  expect(await unanswered('dev', await copy('dev.type != "pending"'))).toEqual(all);
  expect(await unanswered('dev', await copy('dev.type == "pending"'))).toEqual(['read 1 1']);
  expect(await output(DEVCAP, ['filter', '-r', trace, '-2', '-T', 'fields', '-e', 'dev.result_in'])).toBe(
    '2\n\n4\n\n6\n\n\n\n',
  );
  expect(await output(DEVCAP, ['filter', '-r', trace, '-T', 'fields', '-e', 'dev.call_in'])).toBe(
    '\n1\n\n3\n\n5\n\n7\n',
  );
  expect((await devcap('check', 'device', trace)).stdout.match(/^FAIL.*?:/gm)).toEqual(['FAIL  no call over 5 s:']);
});

it('counts the frames that -Y leaves out, but not those that -R does', async () => {
  const trace = scratchFile('a.pcap', udpTrace(4, 6, 6));
  const frames = async (...args: string[]) =>
    /frames:(\d+)/.exec((await devcap('filter', '-r', trace, '-qz', 'io,phs', ...args)).stdout)?.[1];
  expect([await frames('-Y', 'udp.port == 4'), await frames('-2R', 'udp.port == 4')]).toEqual(['3', '1']);
});
