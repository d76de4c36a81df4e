import { readdirSync } from 'node:fs';
import { expect, it } from 'vitest';
import { Frame } from '../../src/capfile/frame.ts';
import { Dissector } from '../../src/dissection/dissector.ts';
import { compileFilter } from '../../src/filter/filter.ts';
import { openTrace } from '../../src/library/index.ts';
import { HeldPieces } from '../../src/offline/saved-matches.ts';
import { stream } from '../protocols/kit/application-samples.ts';
import { ethIp, filler, hex, pcap, udp } from '../protocols/kit/craft.ts';
import { lacks } from '../support/needs.ts';
import { devcap, devcapFields, ROOT } from '../support/run.ts';
import { scratchFile, scratchFolder, scratchPath } from '../support/scratch.ts';
import { be, file, udpFrame } from '../support/trace-bytes.ts';

const head = (status: number) => `HTTP/1.1 ${status} X\r\nContent-Length: 4\r\n\r\n`;
const ERRORS = 'http.response.code >= 500';
const query = udp(40_000, 53, Buffer.concat([hex('1234 0100 0001 0000 0000 0000 0161 00 0001 0001'), filler(21)]));
const FRAMES = [
  ...stream(
    80,
    ['<', head(200)],
    ['<', 'body'],
    ['<', head(500)],
    ['<', 'bo'],
    ['<', 'dy'],
    ['<', head(201)],
    ['<', 'body', head(503)],
    ['<', 'body'],
  ),
  ethIp(17, query.subarray(0, 16), { fragment: 0x2000 }),
  ethIp(17, query.subarray(16), { fragment: 2 }),
];
const trace = scratchFile('in.pcap', pcap(FRAMES));

/** Which of the frames a run saved, by their times, and how many of them its filter finds again. */
async function saved(filter: string, ...flags: string[]) {
  const path = scratchPath('out.pcapng');
  const { stdout, stderr } = await devcap('filter', '-r', trace, '-Y', filter, '-w', path, '--count', ...flags);
  const frames = (await devcapFields(path, ['frame.time_epoch'])).map(([time]) => Number(time.split('.')[1]) / 1e6);
  return { count: Number(stdout), frames, again: (await devcapFields(path, ['frame.number'], filter)).length, stderr };
}

it.each([
  ['http.response.code == 500', [], 1, [3, 4, 5]],
  // Its first segment also ends the message before.
  ['http.response.code == 503', [], 1, [6, 7, 8]],
  [ERRORS, ['--first', '1'], 1, [3, 4, 5]],
  [`${ERRORS} && !tcp.reassembled_in`, [], 2, [3, 4, 5, 6, 7, 8]],
  ['dns', [], 1, [9, 10]],
  ['tcp.len == 2', [], 2, [4, 5]],
])('-2 saves what %s %j was joined from', async (filter, flags, count, frames) => {
  expect(await saved(filter, '-2', ...flags)).toEqual({ count, frames, again: count, stderr: '' });
});

it.skipIf(lacks('tshark'))('-2 saves the same frames through tshark', async () => {
  expect((await saved('http.response.code == 500', '-2', '--engine', 'tshark')).frames).toEqual([3, 4, 5]);
});

it('one pass saves the matches alone, and says which of them that loses', async () => {
  expect(await saved(ERRORS)).toMatchObject({
    frames: [5, 8],
    stderr: expect.stringMatching(/may not find 2 frames again.*; add -2\n$/),
  });
  expect(await saved('tcp.len == 2')).toMatchObject({ again: 2, stderr: '' });
});

it('warns that -R saves no segments', async () => {
  expect((await saved('tcp', '-2', '-R', ERRORS)).stderr).toContain('give the filter with -Y, not -R');
});

it('keeps what the input says that it lacks, whether or not the frame that says so is kept', async () => {
  const path = scratchPath('out.pcapng');
  const option = be.option(1, 'Not seen: web2');
  for (const port of [4, 6]) {
    const input = scratchFile(
      'in.pcapng',
      file(be.section(), be.iface(), be.packet(udpFrame(4), { options: [option] }), be.packet(udpFrame(6))),
    );
    await devcap('filter', '-r', input, '-Y', `udp.port == ${port}`, '-w', path);
    expect(await devcap('filter', '-r', path, '--count')).toMatchObject({
      stdout: '1\n',
      stderr: expect.stringContaining('what the capture missed'),
    });
  }
});

it('starts a new file only after a match, not among its segments', async () => {
  const folder = scratchFolder();
  const source = 'capture veth-emu --scenario http --seed 1 --speed 0 -c 12 -Y http.response -b packets:1'.split(' ');
  await devcap(...source, '-w', `${folder}/ring.pcapng`);
  const counts = readdirSync(folder).map((name) =>
    openTrace(`${folder}/${name}`, { onWarning() {} }).count('http.response'),
  );
  expect(await Promise.all(counts)).toEqual(Array(12).fill(1));
});

it('warns that a match inside TLS or HTTP/2 needs its connection', async () => {
  const [web, keys] = ['web.pcap', 'keys.log'].map((name) => `${ROOT}docs/examples/${name}`);
  const flags = ['-o', `tls.keylog_file:${keys}`, '-Y', 'http2.headers.status', '-w', scratchPath('out.pcapng')];
  expect((await devcap('filter', '-2', '-r', web, ...flags)).stderr).toContain('from the start of a connection');
});

it('a capture saves the segments of its matches, and prints and counts only the matches', async () => {
  const path = scratchPath('live.pcapng');
  const source = 'capture veth-emu --scenario http --seed 1 --speed 0 -c 30 -P -Y http.response'.split(' ');
  const { stdout, stderr } = await devcap(...source, '-w', path);
  expect(stdout.match(/\n/g)).toHaveLength(30);
  expect(stderr).not.toContain('warning');
  expect(await devcapFields(path, ['frame.number'], 'http.response')).toHaveLength(30);
  expect((await devcapFields(path, ['frame.number'])).length).toBeGreaterThan(30);
});

it('gives up the oldest segments at its limit, and warns if a match needed one', () => {
  const filter = compileFilter(ERRORS);
  const dissector = new Dissector({ fields: filter.fields });
  const [frame, passes] = [new Frame(), filter.bind(dissector.packet)];
  const pieces = new HeldPieces(dissector.packet, [filter], () => frame.number, 600);
  const kept = FRAMES.slice(0, 5).flatMap((each) => {
    frame.setBytes('bytes' in each ? each.bytes : each);
    frame.number++;
    dissector.dissect(frame);
    return pieces.next(passes());
  });
  expect([kept, pieces.warnings]).toEqual([[4], [expect.stringContaining('may not find 1 frame again')]]);
});
