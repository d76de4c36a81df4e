import { mkdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { stream } from '../protocols/kit/application-samples.ts';
import { pcap } from '../protocols/kit/craft.ts';
import { lacks } from '../support/needs.ts';
import { DEVCAP, fieldArgs, output, ROOT, run } from '../support/run.ts';
import { scratchFile, scratchFolder, scratchPath } from '../support/scratch.ts';
import { file, le, readFrames, START_SECONDS, udpFrame, udpTrace } from '../support/trace-bytes.ts';
import { isTshark40 } from '../support/tshark.ts';

const env = { ...process.env, DEVCAP_ENGINE: undefined, HOME: scratchFolder(), XDG_CONFIG_HOME: undefined };
const auto = (...args: string[]) => run(DEVCAP, args, { env });

/** Two TFTP requests, which devcap does not decode, with another datagram between them. */
const request = (name: string) => udpFrame(69, `\0\x01${name}\0octet\0`);
const frames = [request('boot.img'), udpFrame(6), request('=a,"b"')];
const bytes = file(le.pcapHeader(), ...frames.map((frame, index) => le.pcapRecord(frame, START_SECONDS + index)));
const trace = scratchFile('tftp.pcap', bytes);
const NAME = 'tftp.source_file';
const NOTE = `devcap: note: tshark does this run, since devcap lacks the field ${NAME}\n`;

describe.skipIf(lacks('tshark'))('with tshark', () => {
  it("hands over a field, with one note and devcap's macros and saved filters", async () => {
    const args = ['-Y', '$on_port(69) && frame.number < 3', ...fieldArgs([NAME, '_ws.col.protocol'])];
    expect(await auto('filter', '-r', trace, ...args)).toMatchObject({
      code: 0,
      stdout: 'boot.img\tTFTP\n',
      stderr: NOTE,
    });
    expect((await auto('filter', '-r', trace, '--named', 'tcp-trouble', '--count', NAME)).stdout).toBe('0\n');
  });

  it.each([
    [['-T', 'psml'], '<section>TFTP</section>', 'the output -T psml'],
    [['-qz', 'plen,tree'], 'Packet Lengths', 'the statistic plen,tree'],
    [['--disable-protocol', 'udp'], 'IPv4', 'the flag --disable-protocol'],
    [['-d', 'udp.port==69,syslog'], 'Syslog', '-d udp.port==69,syslog'],
  ])('hands over %j', async (args, shown, what) => {
    const { stdout, stderr } = await auto('filter', '-r', trace, ...args);
    expect(stdout).toContain(shown);
    expect(stderr).toBe(`devcap: note: tshark does this run, since devcap lacks ${what}\n`);
  });

  it('keeps the outputs that only devcap has', async () => {
    const { stdout } = await auto('filter', '-r', trace, '-T', 'csv', '-e', '_ws.col.Length', '-e', NAME);
    expect(stdout).toBe(`_ws.col.Length,${NAME}\n59,boot.img\n44,\n57,"'=a,""b"""\n`);
    const written = scratchPath('out.pcap');
    const counted = await run(
      DEVCAP,
      ['filter', '-r', trace, '-', '-Y', NAME, '--first', '3', '--count', '-w', written],
      { env, input: bytes },
    );
    expect(counted).toMatchObject({ code: 0, stdout: '3\n', stderr: NOTE });
    expect((await readFrames(written)).frames).toHaveLength(3);
    expect(statSync(written).mode & 0o777).toBe(0o600);
  });

  it("has devcap's dissectors", async () => {
    const mouse = scratchPath();
    await output(DEVCAP, ['capture', 'mouse-emu', '--speed', '0', '--seed', '1', '-c', '20', '-w', mouse]);
    const args = ['filter', '-r', mouse, '-Y', 'sermouse.dx != 0', '--count'];
    // After 4.0, tshark loads no script for root.
    const asUser = process.getuid?.() === 0 && !isTshark40 ? ['unshare', '--map-user=1000'] : ['env'];
    const theirs = await run(asUser[0], [...asUser.slice(1), DEVCAP, ...args, '--engine', 'tshark'], { env });
    expect(theirs).toMatchObject({ stdout: await output(DEVCAP, args), stderr: '' });
    expect(Number(theirs.stdout)).toBeGreaterThan(0);
  });

  it.each([
    [['-Y', 'udp.prot == 1'], /^devcap: "udp.prot" is not a field.*did you mean udp.port\?\n.*\n +\^+\n$/],
    [['-Y', `${NAME} && udp.prot`], /^devcap: there is no field "udp.prot"; did you mean udp.port\?\n$/],
    [['-Y', `${NAME} ==`], /^devcap: /],
    [['-Y', 'tftp.block == "x"'], /^devcap: tshark refuses this run, which it must do for the field tftp.block:\n/],
    [['-O', 'htp'], /^devcap: there is no field "htp"; did you mean (http|ntp)\?\n$/],
    [['-T', 'feilds'], /^devcap: -T must be .*did you mean fields\?\n/],
  ])('exits with 2 for %j', async (args, stderr) => {
    expect(await auto('filter', '-r', trace, ...args)).toMatchObject({
      code: 2,
      stdout: '',
      stderr: expect.stringMatching(stderr),
    });
  });

  it('exits with 3 for a file that is cut short or missing, and never overwrites its input', async () => {
    const cut = scratchFile('cut.pcap', bytes.subarray(0, -5));
    expect(await auto('filter', '-r', cut, ...fieldArgs([NAME]))).toMatchObject({ code: 3, stdout: 'boot.img\n\n' });
    expect((await auto('filter', '-r', `${cut}.none`, '-Y', NAME)).code).toBe(3);
    expect((await auto('filter', '-r', trace, '-Y', NAME, '-w', trace)).code).toBe(2);
    expect(readFileSync(trace)).toEqual(bytes);
  });

  it('ends quietly when its reader leaves', async () => {
    const long = scratchFile('long.pcap', udpTrace(...new Array(500).fill(6)));
    const line = 'set -o pipefail; "$0" filter -r "$1" -T pdml --engine tshark | head -n 1';
    expect(await run('bash', ['-c', line, DEVCAP, long], { env })).toMatchObject({ code: 0, stderr: '' });
  });

  it('judges rules of both engines, also on a pipe', async () => {
    const lines = ['all udp', `none ${NAME} contains "boot"`, `order ${NAME} then udp.port == 6 then ${NAME}`];
    const rules = scratchFile('a.rules', lines.map((rule, index) => `rule ${index}: ${rule}\n`).join(''));
    const { code, stdout, stderr } = await run(DEVCAP, ['check', rules, '-'], { env, input: bytes });
    expect(stdout).toMatch(
      /^ok {4}rule 0.*\nFAIL {2}rule 1: 1 frame matches\n +1 .*\nok {4}rule 2: frames 1, 2, 3\nstandard input: /,
    );
    expect([code, stderr]).toEqual([
      1,
      `devcap: note: tshark evaluates the rules for which devcap lacks the field ${NAME}\n`,
    ]);
    const misspelt = await auto('check', scratchFile('b.rules', 'a: all udp\nb: none udp.prot'), trace);
    expect(misspelt).toMatchObject({ code: 2, stderr: expect.stringMatching(/b.rules:2: .*did you mean udp.port/) });
  });
});

describe('without tshark', () => {
  const folder = join(scratchFolder(), 'bin');
  mkdirSync(folder);
  symlinkSync(process.execPath, join(folder, 'node'));
  const alone = (...args: string[]) => run(DEVCAP, args, { env: { ...env, PATH: folder } });

  it.each(['rtp', 'smb2.cmd', 'wlan.ssid'])(
    'says that it would help with %s, and offers no other protocol',
    async (name) => {
      const { code, stderr } = await alone('filter', '-r', trace, '-Y', name);
      expect([code, stderr]).toEqual([2, expect.stringContaining('install tshark')]);
      expect(stderr).not.toContain('did you mean');
    },
  );

  it('tells a protocol by its port', async () => {
    expect(await alone('filter', '-r', trace, '-Y', 'tftp', '--count')).toMatchObject({ code: 0, stdout: '2\n' });
  });
});

it('never starts tshark for the engine devcap, or for a run that does not need it', async () => {
  const mark = scratchPath('started');
  const fake = scratchFile('tshark', `#!/bin/sh\n: > ${mark}\n`);
  await output('chmod', ['+x', fake]);
  const options = { env: { ...env, PATH: `${join(fake, '..')}:${process.env.PATH}` } };
  const plain = scratchFile('plain.pcap', udpTrace(6));
  expect((await run(DEVCAP, ['filter', '-r', plain, '-Y', NAME, '--engine', 'devcap'], options)).code).toBe(2);
  expect((await run(DEVCAP, ['filter', '-r', plain, '-V', '-z', 'conv,udp', 'udp'], options)).code).toBe(0);
  expect(() => statSync(mark)).toThrow('ENOENT');
  await run(DEVCAP, ['filter', '-r', plain, '-Y', NAME], options);
  expect(statSync(mark).isFile()).toBe(true);
});

describe.skipIf(lacks('tshark'))('a run that tshark does has the same blind spots', () => {
  const [web, keys] = ['web.pcap', 'keys.log'].map((name) => `${ROOT}docs/examples/${name}`);
  const env = { ...process.env, DEVCAP_ENGINE: 'auto' };
  const warnings = async (...args: string[]) =>
    (await run(DEVCAP, args, { env })).stderr.match(/(?<=warning: ).*/g) ?? [];
  const TLS = [expect.stringContaining('encrypted TLS in 31 frames')];

  it.each([
    [['-Y', 'json.key == "a.b"'], TLS],
    [['-T', 'fields', '-e', 'json.key'], TLS],
    [['-Y', 'grpc', '-d', 'tcp.port==8102,http2', '--engine', 'tshark'], TLS],
    [['-Y', 'json.key', '-o', `tls.keylog_file:${keys}`, '-o', 'json.compact_form:TRUE'], []],
    [['-Y', 'smb2.cmd == 5'], []],
  ])('filter %j', async (flags, expected) => {
    expect(await warnings('filter', '-r', web, ...flags)).toEqual(expected);
  });

  it('and those of a tshark before 4.6', async () => {
    const [settings, preface] = [Buffer.from('000000040000000000', 'hex'), 'PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n'];
    const trace = scratchFile('h2c.pcap', pcap(stream(8102, ['<', settings], ['>', preface])));
    const advice = isTshark40 ? [expect.stringContaining('-d tcp.port==PORT,http2')] : [];
    expect(await warnings('filter', '-r', trace, '-Y', 'http2', '--engine', 'tshark')).toEqual(advice);
    expect(await warnings('filter', '-r', trace, '-Y', 'http2')).toEqual([]);
  });

  it('but none for what only tshark decodes', async () => {
    const trace = scratchFile('wlan.pcap', pcap([Buffer.alloc(30)], 105));
    expect(await warnings('filter', '-r', trace, '-Y', 'tcp')).toEqual([expect.stringContaining('802.11')]);
    expect(await warnings('filter', '-r', trace, '-Y', 'tcp', '--engine', 'tshark')).toEqual([]);
  });

  it('check', async () => {
    const rules = scratchFile('r', 'a: none json.key == "x"\nb: none smb2.cmd == 5');
    const { stdout } = await run(DEVCAP, ['check', rules, web], { env });
    expect(stdout.match(/^\w+(?= +[ab]:)/gm)).toEqual(['unsure', 'ok']);
  });
});
