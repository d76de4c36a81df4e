import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { LinkType } from '../../src/capfile/frame.ts';
import { PROTOCOLS } from '../../src/protocols/registry.ts';
import { SOURCES } from '../../src/sources/registry.ts';
import { Random } from '../../src/support/random.ts';
import { lacks } from '../support/needs.ts';
import { DEVCAP, output, ROOT, run } from '../support/run.ts';
import { scratchFile, scratchPath } from '../support/scratch.ts';
import { file, le, readFrames } from '../support/trace-bytes.ts';
import { tsharkWith } from '../support/tshark.ts';

const VERSIONS = ['lua5.1', 'lua5.2', 'lua5.4'];
const RUNNER = join(ROOT, 'test/dissectors/transcript.lua');
const PLUGIN = join(ROOT, 'dist/devcap.lua');
const FRAMES_PER_TRACE = 80;
/** Bytes that old patterns and string.format treat specially. */
const AWKWARD = [0, 0, 0x1b, 0x25, 0x5b, 0x7f, 0x80, 0xff];

async function traces() {
  const fixtures = readdirSync(join(ROOT, 'test/fixtures'), { recursive: true }).filter((name) =>
    /\.pcap(ng)?$/.test(name),
  );
  const emulators = SOURCES.filter(({ emulated, linkType }) => emulated && linkType === LinkType.exportedPdu);
  const repeatably = ['--seed', '1', '--speed', '0', '-c', '2000', '-w', '-'];
  const emulated = emulators.map(async ({ name }) => (await run(DEVCAP, ['capture', name, ...repeatably])).bytes);
  return [...fixtures.map((name) => join(ROOT, 'test/fixtures', name)), ...(await Promise.all(emulated))];
}

/** Device frames from all over each fixture and emulator, and each again with awkward bytes near its end. */
async function deviceFrames() {
  const random = new Random(1);
  const samples: Buffer[] = [];
  for (const trace of await traces()) {
    const frames = (await readFrames(trace)).frames.filter(
      (frame) => frame.interface.linkType === LinkType.exportedPdu,
    );
    const step = Math.ceil(frames.length / FRAMES_PER_TRACE);
    samples.push(...frames.filter((_, index) => index % step === 0).map(({ data }) => Buffer.from(data)));
  }
  const spoil = (byte: number, at: number, { length }: Uint8Array) =>
    at > length - 12 && random.chance(0.3) ? random.pick(AWKWARD) : byte;
  return [...samples, ...samples.map((bytes) => Buffer.from(bytes.map(spoil)))];
}

describe.skipIf(lacks('tshark', ...VERSIONS))('the plugin', () => {
  const env = { PLUGIN, TRANSCRIPT: scratchPath('transcript') };
  let shown = '';
  beforeAll(async () => {
    const packets = (await deviceFrames()).map((bytes) => le.packet(bytes));
    const trace = scratchFile('trace', file(le.section(), le.iface(LinkType.exportedPdu), ...packets));
    shown = await tsharkWith(RUNNER, env, '-r', trace, '-T', 'fields', '-e', 'frame.protocols');
  });

  it.each(PROTOCOLS.filter(({ lua }) => lua).map(({ name }) => name))('is given frames of %s', (name) => {
    expect(new Set(shown.split(/[:\n]/)), 'add a fixture trace of it').toContain(name);
  });

  it.each(VERSIONS)('asks the same of Wireshark under %s', async (lua) => {
    await output(lua, [RUNNER], { env: { ...process.env, ...env } });
  });

  it('would be found out if it did not', async () => {
    const text = readFileSync(PLUGIN, 'utf8').replaceAll('tvb:len()', '(setfenv and 0 or tvb:len())');
    const differing = { ...process.env, ...env, PLUGIN: scratchFile('devcap.lua', text) };
    expect(await run('lua5.1', [RUNNER], { env: differing })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('in tshark:'),
    });
  });
});

it('has nothing that Lua 5.1 misreads, even where no sample leads', () => {
  const folder = join(ROOT, 'dissectors');
  const lines = readdirSync(folder, { recursive: true })
    .filter((name) => name.endsWith('.lua'))
    .flatMap((name) =>
      readFileSync(join(folder, name), 'utf8')
        .split('\n')
        .map((line) => `${name}: ${line}`),
    );
  const nulInPattern = /\[\^?[^\]"]*\\0(?!\d)|\\0-/;
  const newer = /\\[xzu]|\b(bit32|utf8)\.\w+\(|table\.(un)?pack\(|string\.(un)?pack\(|math\.(tointeger|type)\(/;
  const code = (line: string) => line.replace(/(^\S+:\s*|\s)--.*/, '').replaceAll('\\\\', '');
  expect(lines.filter((line) => nulInPattern.test(code(line)) || newer.test(code(line)))).toEqual([]);
});
