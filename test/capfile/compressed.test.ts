import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { lacks } from '../support/needs.ts';
import { DEVCAP, run } from '../support/run.ts';
import { scratchFile } from '../support/scratch.ts';
import { file, le, readFrames } from '../support/trace-bytes.ts';

const noise = (seed: number, length: number) =>
  createHash('shake128', { outputLength: length }).update(`${seed}`).digest('latin1');
// Runs, repeats and noise, over several blocks of each format.
const texts = Array.from(
  { length: 40 },
  (_, n) => ['\0'.repeat(70_000), `frame ${n} `.repeat(900), noise(n, 70_000), 'x'][n % 4],
);
const trace = file(le.section(), le.iface(), ...texts.map((text) => le.packet(text)));
const small = file(le.section(), le.iface(), le.packet('one'), le.packet('one more'));

const compress = (command: string, bytes: Buffer) =>
  execFileSync('sh', ['-c', `${command} "$0"`, scratchFile('trace', bytes)], { maxBuffer: 1 << 26 });
const summary = async (input: Buffer) => {
  const { frames, fault } = await readFrames(input);
  return { fault, frames: frames.map(({ data }) => createHash('md5').update(data).digest('hex')) };
};

describe.skipIf(lacks('gzip', 'zstd', 'lz4'))('a compressed trace', () => {
  it.each([
    'gzip -c',
    'zstd -qc',
    'zstd -qc -12 --no-check',
    'zstd -qc --no-content-size --long=24',
    'pzstd -qc',
    'lz4 -qc',
    'lz4 -qc -9 -B4 -BD -BX --content-size',
    'lz4 -qc -B4 --no-frame-crc',
  ])('is read whole from %s', async (command) => {
    expect(await summary(compress(command, trace))).toEqual(await summary(trace));
  });

  // These need the mended decoder, which only the build has. zstd's checksum shows any wrong byte.
  it.each([
    ['a small window that moves on many times', '-9 --zstd=wlog=10', 1, 2000, 0],
    ['a larger one', '-9 --zstd=wlog=18', 250, 8, 0],
    ['matches that lie 100 MiB back', '--long', 300, 2, 420],
  ])('is read by the command from zstd with %s', async (_, flags, distinct, copies, gapFrames) => {
    const packets = Array.from({ length: distinct }, (_, n) => le.packet(Buffer.from(noise(n, 700 + n), 'latin1')));
    const gap = Array(gapFrames).fill(le.packet(Buffer.alloc(250_000)));
    const rest = Array.from({ length: copies - 1 }, () => (gapFrames > 0 ? packets.toReversed() : packets)).flat();
    const input = compress(`zstd -qc ${flags}`, Buffer.concat([le.section(), le.iface(), ...packets, ...gap, ...rest]));
    expect(input.length).toBeLessThan(0.75 * 800 * distinct * copies);
    expect(await run(DEVCAP, ['filter', '-r', '-', '--count'], { input })).toMatchObject({
      code: 0,
      stdout: `${distinct * copies + gapFrames}\n`,
    });
  });

  describe.each(['gzip -c', 'zstd -qc', 'lz4 -qc'])('from %s', (command) => {
    it('may be several streams, with text after them', async () => {
      const parts = [small, Buffer.alloc(0), le.packet('last')].map((bytes) => compress(command, bytes));
      expect(await readFrames(file(...parts, 'Connection to host closed.\r\n'))).toMatchObject({
        texts: ['one', 'one more', 'last'],
        fault: undefined,
      });
    });

    it('is a fault if frames may lie behind the text', async () => {
      const stream = compress(command, small);
      expect(await readFrames(file(stream, 'bye\n', stream))).toMatchObject({
        texts: ['one', 'one more'],
        fault: expect.stringContaining('followed by other data'),
      });
    });

    it('is never misread in silence, wherever it is cut or damaged', async () => {
      const [stream, whole] = [compress(command, small), await summary(small)];
      for (let at = 1; at < stream.length; at++) {
        expect((await readFrames(stream.subarray(0, at))).fault, `cut at ${at}`).toBeDefined();
        const damaged = await summary(stream.map((byte, index) => (index === at ? byte ^ 0x11 : byte)));
        if (damaged.fault === undefined) expect(damaged, `damage at ${at}`).toEqual(whole);
      }
    });

    it('is read by the command, through a pipe', async () => {
      const input = compress(command, trace);
      expect(await run(DEVCAP, ['filter', '-r', '-', '--count'], { input })).toMatchObject({ code: 0, stdout: '40\n' });
    });
  });
});

it('checks a gzip stream on a Node without zlib.crc32', async () => {
  const env = { ...process.env, NODE_OPTIONS: `--require ${scratchFile('old.cjs', "delete require('zlib').crc32")}` };
  const count = (input: Buffer) => run(DEVCAP, ['filter', '-r', '-', '--count'], { env, input });
  const stream = gzipSync(trace);
  expect(await count(stream)).toMatchObject({ code: 0, stdout: '40\n' });
  stream[stream.length - 6] ^= 1;
  expect(await count(stream)).toMatchObject({ code: 3, stderr: expect.stringContaining('fails its checksum') });
});
