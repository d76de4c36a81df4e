// Sound inputs for each target to start from, taken from the tests, the emulators and the manual.

import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { SCENARIOS } from '../../src/sources/device/emulated/scenarios.ts';
import { SOURCES } from '../../src/sources/registry.ts';
import { SCENARIOS as SERIAL_SCENARIOS } from '../../src/sources/serial/emulated/script/scenarios.ts';
import { ANSWERS } from '../filter/answers.ts';
import { SAMPLE } from '../filter/sample.ts';
import { SAMPLES as EXCHANGES } from '../protocols/kit/application-samples.ts';
import { join as concat, pcap, u16 } from '../protocols/kit/craft.ts';
import { SAMPLES as PACKETS } from '../protocols/kit/samples.ts';
import { conversation, FINDINGS } from '../protocols/tcp/conversations.ts';
import { DEVCAP, ROOT } from '../support/run.ts';
import { readFrames } from '../support/trace-bytes.ts';

const FRAMES_A_SEED = 6;

const filesIn = (folder: string, ending: RegExp) =>
  readdirSync(join(ROOT, folder), { recursive: true })
    .filter((name) => ending.test(name))
    .map((name) => readFileSync(join(ROOT, folder, name)));

const framed = (linkType: number, frames: { bytes: Uint8Array }[]) =>
  concat(u16(linkType), u16(0), ...frames.flatMap(({ bytes }) => [u16(bytes.length), bytes]));

const emulated = () =>
  SOURCES.filter((source) => source.emulated).map(({ name }) =>
    execFileSync(DEVCAP, ['capture', name, '--seed', '1', '--speed', '0', '-c', '400', '-w', '-'], {
      stdio: ['ignore', 'pipe', 'ignore'],
      maxBuffer: 1 << 26,
    }),
  );

async function runsOf(trace: Uint8Array) {
  const { frames } = await readFrames(trace);
  const firsts = frames.flatMap((_, index) => (index % FRAMES_A_SEED === 0 ? [index] : []));
  return firsts.map((first) =>
    framed(
      frames[first].interface.linkType,
      frames.slice(first, first + FRAMES_A_SEED).map(({ data }) => ({ bytes: data })),
    ),
  );
}

const filters = Object.values(ANSWERS).flatMap((rows) => rows.map(([filter]) => filter));
const blocks = () =>
  filesIn('docs', /\.md$/).flatMap((page) =>
    [...page.toString().matchAll(/^\$ cat .*\n([^$`]*)/gm)].map(([, text]) => text),
  );

/** `traces` are more captures to take packets from. */
export const SEEDS: Record<string, (traces: Uint8Array[]) => Promise<(Uint8Array | string)[]>> = {
  files: async () => [SAMPLE, gzipSync(SAMPLE), pcap(PACKETS.slice(0, 3)), ...filesIn('test/fixtures', /\.pcap/)],
  decoders: async (traces) => [
    ...PACKETS.map((packet) => framed(packet.linkType ?? 1, [packet])),
    ...Object.values(EXCHANGES).map(({ frames }) => framed(1, frames)),
    ...FINDINGS.map(([script]) => framed(1, conversation(script))),
    ...(await Promise.all([...filesIn('test/fixtures', /\.pcap/), ...emulated(), ...traces].map(runsOf))).flat(),
  ],
  filters: async () => [...filters, '$port(80)'],
  patterns: async () =>
    [
      ...readFileSync(join(ROOT, 'test/filter/regex.test.ts'), 'utf8').matchAll(
        /\[(?:String.raw)?['`](.+?)['`], '(.*?)'/g,
      ),
    ].map(([, pattern, subject]) => `${pattern}\0${subject}`),
  rules: async () => [...filesIn('filters', /rules$|dfilters$/), ...blocks()],
  scripts: async () => [
    ...blocks(),
    ...Object.values(SERIAL_SCENARIOS),
    ...Object.values(SCENARIOS).flatMap((text) => text.split(/\n\s*/).map((line) => `open /dev/nst0\n${line}`)),
  ],
};
