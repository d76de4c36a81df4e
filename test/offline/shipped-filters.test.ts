import { copyFileSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { filtersOf, parseRules } from '../../src/check/rule-file.ts';
import { loadMacros } from '../../src/filter/macro-file.ts';
import { compileFilter, namedFilter, openTrace } from '../../src/library/index.ts';
import { parseNamedFilters } from '../../src/offline/named-filters.ts';
import { contentLines } from '../../src/support/text-file.ts';
import { datagrams } from '../protocols/kit/application-samples.ts';
import { hex, pcap } from '../protocols/kit/craft.ts';
import { emulatedTrace } from '../support/emulated-pair.ts';
import { lacks } from '../support/needs.ts';
import { DEVCAP, output, ROOT, run } from '../support/run.ts';
import { scratchFile, scratchFolder, scratchPath } from '../support/scratch.ts';
import { udpTrace } from '../support/trace-bytes.ts';

const FOLDER = join(ROOT, 'filters');
const read = (name: string) => readFileSync(join(FOLDER, name), 'utf8');
const lines = (name: string) => contentLines(read(name)).map(({ text }) => text);

const MACRO_ARGUMENTS = {
  between: '192.0.2.1;192.0.2.10',
  between6: 'fe80::1;fe80::2',
  on_port: '53',
  is_private: 'ip.src',
  names_host: '"example"',
  during: '1;2',
  mouse_jump: '10',
  typed: '"ls"',
  printed: '"total"',
  sent: '"AT"',
  received: '"OK"',
};
// Wireshark 4.0 knows only this spelling.
const macroCalls = Object.entries(MACRO_ARGUMENTS).map(([name, list]) => `\${${name}:${list}}`);
const named = parseNamedFilters(read('dfilters')).map(([, text]) => text);
const colouring = lines('colorfilters').map((line) => /^@[^@]+@([^@]+)@(\[\d+,\d+,\d+\]){2}$/.exec(line)?.[1]);
const checked = readdirSync(join(FOLDER, 'checks'))
  .flatMap((name) => parseRules(read(`checks/${name}`), name, loadMacros()))
  .flatMap(filtersOf)
  .map(({ text }) => text.replace(/\$(\w+)\((.*?)\)/g, (_, name, list) => `\${${name}:${list}}`));
const all = [...named, ...macroCalls, ...colouring, ...checked] as string[];

it('has no line that is passed over, and the same macros in both formats', () => {
  expect(named).toHaveLength(lines('dfilters').length);
  expect(colouring).not.toContain(undefined);
  expect(lines('dmacros').map((line) => line.split('"')[1])).toEqual(Object.keys(MACRO_ARGUMENTS));
  expect(loadMacros([join(FOLDER, 'dfilter_macros')])).toEqual(loadMacros([join(FOLDER, 'dmacros')]));
  expect(lines('dfilter_macros')).toHaveLength(lines('dmacros').length);
});

it.each(all)('devcap compiles %s', (text) => {
  expect(compileFilter(text).fields).not.toHaveLength(0);
});

it.skipIf(lacks('tshark'))('tshark compiles each of them', async () => {
  const config = scratchFolder();
  for (const name of ['dmacros', 'dfilter_macros', 'colorfilters'])
    copyFileSync(join(FOLDER, name), join(config, name));
  const tshark = (filters: string[]) => {
    const statistics = filters.flatMap((filter) => ['-z', `io,phs,${filter}`]);
    const args = ['-X', `lua_script:${ROOT}dist/devcap.lua`, '-r', scratchFile('a', udpTrace(9)), '--color', '-q'];
    return run('tshark', [...args, ...statistics], { env: { ...process.env, WIRESHARK_CONFIG_DIR: config } });
  };
  const { code, stdout, stderr } = await tshark(all);
  expect([code, stderr.replace(/^Running as user.*\n/, '')]).toEqual([0, '']);
  expect(stdout.match(/^Filter: /gm)).toHaveLength(all.length);
  expect((await tshark(['udp', 'sermouse.nonsense'])).code).not.toBe(0);
});

describe('the example checks', () => {
  const failed = async (rules: string, path: string) =>
    (await openTrace(path).check(read(`checks/${rules}.rules`))).map(({ name }) => name);

  it('tell a healthy network from a lossy one', async () => {
    const [healthy, lossy] = [await emulatedTrace(500, '--scenario http'), await emulatedTrace(500, '--loss 5')];
    expect(await failed('network', healthy)).not.toContain('no retransmissions');
    expect(await failed('network', lossy)).toContain('no retransmissions');
    expect(await failed('network', lossy)).not.toContain('a page is fetched');
    expect(await openTrace(healthy).count(namedFilter('refused-connections'))).toBeGreaterThan(0);
    expect(await openTrace(healthy).count(namedFilter('tcp-trouble'))).toBe(0);
    expect(await openTrace(lossy).count(namedFilter('tcp-trouble'))).toBeGreaterThan(0);
  });

  it('find a DNS outage in one pass, and from a pipe', async () => {
    const healthy = await emulatedTrace(200, '--scenario dns');
    const failures = async (filter: string) => {
      const { bytes } = await run(DEVCAP, ['filter', '-r', healthy, '-Y', filter, '-w', '-']);
      const { stdout, stderr } = await run(DEVCAP, ['check', 'network', '-'], { input: bytes });
      expect(stderr).not.toContain('one pass');
      return stdout.match(/(?<=^FAIL {2}).*?(?=:)/gm) ?? [];
    };
    expect(await failures('frame')).not.toContain('DNS answers');
    expect(await failures('!(udp.srcport == 53 || tcp.srcport == 53)')).toContain('DNS answers');
    const query = hex('0001 0100 0001 0000 0000 0000 0161 00 0001 0001');
    const asked = (times: number) => scratchFile('dns', pcap(datagrams(53, ...Array(times).fill(['>', query]))));
    expect(await failed('network', asked(1))).not.toContain('no DNS retries');
    expect(await failed('network', asked(2))).toContain('no DNS retries');
  });

  it.each([
    ['mouse', 'mouse-emu', ['--speed', '0', '--seed', '1', '-c', '500']],
    ['terminal', 'tty', ['--', 'echo', 'hello']],
  ])('hold for a %s', async (rules, source, args) => {
    const path = scratchPath();
    await output(DEVCAP, ['capture', source, '-w', path, ...args]);
    expect(await failed(rules, path)).toEqual([]);
  });
});
