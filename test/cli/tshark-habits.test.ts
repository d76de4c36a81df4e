import { readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { readOperands } from '../../src/cli/source-words.ts';
import { sortFlags } from '../../src/cli/tshark-flags.ts';
import { openTrace } from '../../src/library/index.ts';
import { SOURCES } from '../../src/sources/registry.ts';
import { DEVCAP, devcap, fieldArgs, output, run } from '../support/run.ts';
import { scratchFile, scratchFolder, scratchPath } from '../support/scratch.ts';
import { readFrames, udpTrace } from '../support/trace-bytes.ts';

const EMULATED = ['--seed', '1', '--speed', '0'];
const PORTS = fieldArgs(['frame.number', 'udp.dstport']);

it.each([
  ['-2nRdns -r=a', '-2 -n -R dns -r a'],
  ['--read-file=a --display-filter -S', '-r a -Y -S'],
  ['-nS x -a packets:3 -- -S', '-n --tshark-word -S --tshark-word x --first 3 -- -S'],
])('sorts the flags of %s', (typed, sorted) => {
  const takesValue = { nargs: 1 };
  expect(sortFlags(typed.split(' '), { r: takesValue, R: takesValue, Y: takesValue }).join(' ')).toBe(sorted);
});

it.each([
  ['veth', 'veth0 web/eth0 tcp port 80', ['veth0', 'web/eth0'], 'tcp port 80'],
  ['veth', 'icmp', [], 'icmp'],
  ['veth-emu', 'eth0', [], 'eth0'],
  ['serial', '/dev/ttyUSB0 serial.dir == 1', ['/dev/ttyUSB0'], 'serial.dir == 1'],
])('tells devices from the filter in capture %s %s', (name, words, devices, filter) => {
  const [source] = SOURCES.filter((each) => each.name === name);
  expect(readOperands(source, words.split(' '))).toEqual({ devices, filter });
});

describe('filter', () => {
  it('takes several files after -r, and a filter at the end, though a file has its name', async () => {
    const cwd = scratchFolder();
    for (const [name, port] of Object.entries({ 'a.pcap': 4, b: 6, udp: 7 }))
      writeFileSync(join(cwd, name), udpTrace(port, 8));
    const args = ['filter', '-r', 'a.pcap', 'b', ...PORTS, 'udp', 'and', 'udp.dstport', '!=', '8'];
    expect(await output(DEVCAP, args, { cwd })).toBe('1\t4\n3\t6\n');
  });

  it('numbers the frames that -R keeps, and prints while it writes', async () => {
    const [trace, written] = [scratchFile('a.pcap', udpTrace(4, 6, 4, 6)), scratchPath()];
    const args = ['-2', '-R', 'udp.port == 6', '-Y', 'frame.number == 2', '-P', '-w', written];
    expect((await devcap('filter', '-r', trace, ...args)).stdout).toMatch(/^ {4}2 {3}3\.000000 .* → 6 Len=2\n$/);
    expect((await readFrames(written)).frames).toHaveLength(1);
  });

  it('knows the answers to queries with -2, and warns without', async () => {
    const trace = scratchPath();
    await output(DEVCAP, ['capture', 'veth-emu', ...EMULATED, '-c', '40', '-w', trace]);
    const unanswered = 'dns.flags.response == 0 && !dns.response_in';
    const rules = scratchFile('a.rules', `answered: none ${unanswered}`);
    const warned = { stderr: expect.stringMatching(/^devcap: warning: dns.response_in .*add -2\n$/) };
    expect(await devcap('filter', '-r', trace, '-Y', unanswered, '--count')).toMatchObject(warned);
    expect(await devcap('filter', '-2r', trace, '-Y', unanswered, '--count')).toMatchObject({
      stdout: '0\n',
      stderr: '',
    });
    expect(await devcap('check', rules, trace)).toMatchObject({ code: 1, ...warned });
    expect(await devcap('check', '-2', rules, trace)).toMatchObject({ code: 0, stderr: '' });
    expect(await openTrace(trace, { twoPass: true }).count(unanswered)).toBe(0);
    expect((await run(DEVCAP, ['filter', '-2', '-r', '-'], { input: udpTrace(4) })).stderr).toContain('a pipe cannot');
  });

  it('decodes as -d says', async () => {
    const trace = scratchFile('a.pcap', udpTrace(4, 6));
    expect((await devcap('filter', '-r', trace, '-d', 'udp.port==6,ntp', '--count', 'ntp')).stdout).toBe('1\n');
    expect(await openTrace(trace, { decodeAs: ['udp.port==4-6,ntp'] }).count('ntp')).toBe(2);
  });
});

describe('capture', () => {
  it('takes an interface by the name or the number that -D gives', async () => {
    const [, number, name] = /^(\d+)\. (devcap-mouse-emu) \(/m.exec((await devcap('capture', '-D')).stdout) ?? [];
    const lines = async (...args: string[]) => output(DEVCAP, ['capture', ...args, ...EMULATED, '-a', 'packets:3']);
    const plain = await lines('mouse-emu');
    expect(plain.split('\n')).toHaveLength(4);
    expect([await lines('-l', '-ni', name), await lines(`-i${number}`)]).toEqual([plain, plain]);
  });

  it('writes cut frames, and prints their statistics', async () => {
    const trace = scratchPath();
    const args = [
      'veth-emu',
      ...EMULATED,
      '-s',
      '60',
      '-a',
      'duration:5s',
      '-w',
      trace,
      '-q',
      '-z',
      'io,phs',
      'tcp',
      'port',
      '80',
    ];
    const { stdout } = await devcap('capture', ...args);
    const { frames } = await readFrames(trace);
    expect(stdout).toMatch(new RegExp(`^\\n=+\\nProtocol.* {6}tcp +frames:${frames.length} `, 's'));
    expect(Math.max(...frames.map(({ capturedLength }) => capturedLength))).toBe(60);
  });

  it('stops at a size, or after a number of files', async () => {
    const [trace, folder] = [scratchPath(), scratchFolder()];
    await output(DEVCAP, ['capture', 'veth-emu', ...EMULATED, '-a', 'filesize:20', '-w', trace]);
    expect(Math.floor(statSync(trace).size / 5000)).toBe(4);
    await output(DEVCAP, [
      'capture',
      'veth-emu',
      ...EMULATED,
      '-b',
      'packets:5',
      '-a',
      'files:3',
      '-w',
      join(folder, 'a.pcap'),
    ]);
    const files = await Promise.all(readdirSync(folder).map((name) => readFrames(join(folder, name))));
    expect(files.map(({ frames }) => frames.length)).toEqual([5, 5, 5]);
  });
});
