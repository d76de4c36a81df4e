import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { ethIp, tcp } from '../protocols/kit/craft.ts';
import { lacks } from '../support/needs.ts';
import { DEVCAP, devcap, ROOT, run } from '../support/run.ts';
import { scratchFile, scratchPath } from '../support/scratch.ts';
import { file, le, udpFrame, udpTrace } from '../support/trace-bytes.ts';

const bytes = udpTrace(4, 6, 4, 8);

it('takes rules in a Windows code page', async () => {
  const rules = Buffer.from('# Prüfung\nGröße \x96 \x93alle\x94: none udp contains "ü" # für alle', 'latin1');
  expect(await devcap('check', scratchFile('r', rules), scratchFile('t', bytes))).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('Größe – “alle”'),
  });
});

describe('devcap check', () => {
  const rules = scratchFile(
    'rules',
    Buffer.from('\ufeffhas UDP: some udp\r\nno echo: none udp.dstport == 4\r\n', 'utf16le'),
  );
  const [good, bad] = [scratchFile('good', udpTrace(6)), scratchFile('bad', bytes)];

  it('prints the offending frames, and writes a suite for each file', async () => {
    const junit = scratchPath();
    const { code, stdout } = await devcap('check', rules, good, bad, '--junit', junit, '--show', '1');
    expect(code).toBe(1);
    expect(stdout.split('\n')).toEqual([
      'ok    has UDP: frame 1 matches',
      'ok    no echo: no frame matches',
      `${good}: 2 of 2 rules held on 1 frame`,
      'ok    has UDP: frame 1 matches',
      'FAIL  no echo: 2 frames match',
      '        1   0.000000    192.0.2.1 → 192.0.2.2    UDP 44 40000 → 4 Len=2  {udp.dstport=4}',
      '      and 1 more',
      `${bad}: 1 of 2 rules held on 4 frames`,
      '',
    ]);
    expect(readFileSync(junit, 'utf8').match(/tests="\d" failures="\d"/g)).toEqual([
      'tests="4" failures="1"',
      'tests="2" failures="0"',
      'tests="2" failures="1"',
    ]);
  });

  it('says so when the trace stands in place of the rules', async () => {
    expect(await devcap('check', good, rules)).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('is a trace; name the rules file first'),
    });
  });

  it.each([
    [[rules, good, '-q'], 0, /^$/],
    [[rules, good, '-'], 1, /standard input: 1 of 2/],
    [[rules, good, bad, '--join'], 1, /on 5 frames/],
    [[rules, scratchFile('cut', file(udpTrace(6), 'x')), '--junit', '-'], 3, /<error message=".*cut short/],
    [[rules, '/no/such'], 3, /^$/],
    [[rules, good, '--junit', rules], 2, /^$/],
  ])('case %# exits with its code', async (args, code, stdout) => {
    const result = await run(DEVCAP, ['check', ...args], { input: bytes });
    expect(result).toMatchObject({ code, stdout: expect.stringMatching(stdout) });
  });
});

it('exits 1 for an unsure rule only with --strict, and gives the cause on stderr', async () => {
  const args = [
    'check',
    scratchFile('tls.rules', 'no errors: none grpc.status == 99'),
    `${ROOT}docs/examples/web.pcap`,
  ];
  const said = {
    stdout: expect.stringMatching(/^unsure {2}no errors/),
    stderr: expect.stringContaining('encrypted TLS'),
  };
  expect(await devcap(...args)).toMatchObject({ code: 0, ...said });
  expect(await devcap(...args, '--strict', '--quiet')).toMatchObject({ code: 1, ...said });
  const keys = `tls.keylog_file:${ROOT}docs/examples/keys.log`;
  expect(await devcap(...args, '--strict', '-o', keys)).toMatchObject({ code: 0, stderr: '' });
});

it('warns of second copies where they could break a rule, and --dedup leaves them out', async () => {
  const segment = ethIp(6, tcp(1, 2, { flags: 'A', seq: 1, payload: 'data' }));
  const trace = scratchFile(
    'two.pcapng',
    file(
      le.section(),
      le.iface(),
      le.iface(),
      le.packet(segment),
      le.packet(segment, { id: 1, ticks: 9n }),
      le.packet(segment, { ticks: 900_000n }),
      le.packet(segment, { id: 1, ticks: 900_009n }),
    ),
  );
  const rules = scratchFile('once.rules', 'twice: count 2 tcp');
  expect(await devcap('check', rules, trace)).toMatchObject({ code: 1, stderr: expect.stringContaining('--dedup') });
  expect(await devcap('check', rules, trace, '--dedup')).toMatchObject({ code: 0, stderr: '' });
});

it.each([
  ['check', 'network', `${ROOT}docs/examples/web.pcap`, '--junit'],
  ['filter', `${ROOT}docs/examples/web.pcap`, '-w'],
  ['capture', 'veth-emu', '-c', '1', '-w'],
])('%s does not write over its key log', async (...args) => {
  const keys = scratchFile('keys.log', '# secrets');
  expect((await devcap(...args, keys, '-o', `tls.keylog_file:${keys}`)).code).toBe(2);
  expect(readFileSync(keys, 'utf8')).toBe('# secrets');
});

it.skipIf(lacks('tshark'))('leaves copies out only once where tshark evaluates a rule', async () => {
  // The third frame was really sent again. With its first copy gone, it looks like one itself.
  const segment = ethIp(6, tcp(1, 2, { flags: 'A', seq: 1, payload: 'data' }));
  const frames = [0, 1, 1].map((id, at) => le.packet(segment, { id, ticks: BigInt(at) }));
  const trace = scratchFile('again.pcapng', file(le.section(), le.iface(), le.iface(), ...frames));
  const rules = scratchFile('twice.rules', 'twice: count 2 tcp');
  for (const engine of ['devcap', 'tshark']) {
    expect(await devcap('check', rules, trace, '--dedup', '--engine', engine)).toMatchObject({ code: 0, stderr: '' });
  }
});

it('knows with -2 a name that the trace gives after its frames', async () => {
  const name = le.block(4, le.option(1, Buffer.from('\xc0\0\x02\x01api\0', 'latin1')), le.u32(0));
  const trace = scratchFile('late.pcapng', file(le.section(), le.iface(), le.packet(udpFrame(4)), name));
  const rules = scratchFile('late.rules', 'quiet: none ip.src_host == "api"');
  expect((await devcap('check', rules, trace)).stdout).toMatch(/^unsure /);
  expect(await devcap('check', rules, trace, '-2')).toMatchObject({ code: 1, stderr: '' });
});
