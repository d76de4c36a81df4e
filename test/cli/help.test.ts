import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { shippedRuleNames } from '../../src/check/shipped-rules.ts';
import { nameOf } from '../../src/cli/command.ts';
import { loadProgram } from '../../src/cli/commands.ts';
import { helpText, manualOf } from '../../src/cli/help.ts';
import { lacks } from '../support/needs.ts';
import { DEVCAP, devcap, output, ROOT, run } from '../support/run.ts';
import { scratchFolder } from '../support/scratch.ts';
import { udpTrace } from '../support/trace-bytes.ts';

const TOP = await loadProgram();
const paths = TOP.subcommands.flatMap((command) => [
  [TOP, command],
  ...(command.subcommands ?? []).map((each) => [TOP, command, each]),
]);
const manuals = paths.map((path) => [path.map(nameOf).join(' '), manualOf(path)]);

it.each(manuals)('%s --help has whole examples in a narrow window', async (_, manual) => {
  const lines = helpText(manual, 60).split('\n');
  expect(manual.examples).not.toEqual([]);
  for (const [example] of manual.examples) expect(lines).toContain(`  ${example}`);
  await output('sh', ['-n', '-c', lines.slice(lines.indexOf('Examples:') + 1).join('\n')]);
});

it.each([
  ['help', '--help'],
  ['help check', 'check -h'],
  ['help capture tty', 'capture tty --help'],
  ['help tty', 'capture tty --help'],
])('devcap %s is devcap %s', async (...lines) => {
  const [one, other] = await Promise.all(lines.map((line) => output(DEVCAP, line.split(' '))));
  expect(one).toContain('Examples:');
  expect(one).toBe(other);
});

it.each([
  ['fields --no-such', 'there is no option --no-such; see devcap fields --help'],
  ['list -j', 'there is no option -j; see devcap list --help'],
  [
    'capture veth-emu --start-tim=1',
    'there is no option --start-tim (did you mean --start-time?); see devcap capture veth-emu --help',
  ],
  ['list all', 'unexpected word "all"; see devcap list --help'],
  ['help chek', 'there is no command "chek"; did you mean check?'],
  ['help capture ttz', 'there is no source "ttz"; did you mean tty?'],
])('devcap %s names the word once', async (line, message) => {
  expect(await devcap(...line.split(' '))).toMatchObject({ code: 2, stderr: `devcap: ${message}\n` });
});

it('takes any name after --', async () => {
  const cwd = scratchFolder();
  await output(DEVCAP, ['capture', 'tty-emu', '--speed', '0', '-c', '9', '-w', '-x.pcapng'], { cwd });
  writeFileSync(join(cwd, '-r'), 'a: some tty');
  expect(await output(DEVCAP, ['replay', '--screen', '--', '-x.pcapng'], { cwd })).toContain('$');
  expect(await output(DEVCAP, ['check', '--', '-r', '-x.pcapng'], { cwd })).toContain('1 of 1');
  expect(await output(DEVCAP, ['fields', '--', 'udp.srcport'])).toMatch(/^udp.srcport.*\n$/);
});

it("finds each shipped rule file by name, unless the user's own file has it", async () => {
  const cwd = scratchFolder();
  const check = async (name: string) => (await run(DEVCAP, ['check', name, '-'], { cwd, input: udpTrace(53) })).stdout;
  for (const name of shippedRuleNames())
    expect(await check(name)).toBe(await check(`${ROOT}filters/checks/${name}.rules`));
  mkdirSync(join(cwd, 'network'));
  expect(await check('network')).toContain('no resets');
  writeFileSync(join(cwd, 'mouse'), 'mine: some udp');
  expect(await check('mouse')).toContain('ok    mine');
});

describe.skipIf(lacks('man'))('the man page', () => {
  it('has every flag and example, as they are typed', async () => {
    const env = { ...process.env, LC_ALL: 'C.UTF-8', MANWIDTH: '250' };
    const { stdout, stderr } = await run('man', ['--warnings', '--local-file', `${ROOT}dist/devcap.1`], { env });
    expect(stderr).toBe('');
    const entries = manuals.flatMap(([, { sections, examples }]) => [...sections.values(), examples].flat());
    expect(entries.filter(([term]) => !stdout.includes(term))).toEqual([]);
  });
});

it('loads the detector of character sets only to read a text file', async () => {
  const options = { env: { ...process.env, NODE_DEBUG: 'module', WIRESHARK_CONFIG_DIR: scratchFolder() } };
  const loads = async (...args: string[]) => {
    const { code, stderr } = await run(DEVCAP, ['filter', '-r', '-', ...args], { ...options, input: udpTrace(53) });
    expect(code).toBe(0);
    return /chardet|iconv-lite/.test(stderr);
  };
  expect(await loads('-Y', '$on_port(53)')).toBe(false);
  expect(await loads('--macros', `${ROOT}filters/dmacros`, '-Y', '$on_port(53)')).toBe(true);
});
