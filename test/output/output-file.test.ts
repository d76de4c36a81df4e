import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { AS_NOBODY, LAB_DEVCAP, LAB_NEEDS, Lab } from '../support/namespaces.ts';
import { lacks } from '../support/needs.ts';
import { DEVCAP, devcap, ROOT, run, start, until } from '../support/run.ts';
import { scratchFile, scratchFolder, scratchPath } from '../support/scratch.ts';
import { udpTrace } from '../support/trace-bytes.ts';

const TTY_TRACE = `${ROOT}test/fixtures/c33aa87/tty.pcapng`;
const EMULATE = ['capture', 'veth-emu', '--speed', '0', '-q', '-c', '20'];

describe('a file that exists', () => {
  it.each([
    ['text', 'no trace'],
    ['nothing', ''],
    ['half a header', udpTrace(53).subarray(0, 10)],
  ])('is kept when standard input turns out to hold %s', async (_, input) => {
    const [old, fresh] = [scratchFile('old.pcapng', 'precious'), scratchPath()];
    for (const path of [old, fresh])
      expect((await run(DEVCAP, ['filter', '-r', '-', '-w', path], { input })).code).toBe(3);
    expect([readFileSync(old, 'utf8'), existsSync(fresh)]).toEqual(['precious', false]);
  });

  it.each([
    ['check', 'network', TTY_TRACE, '--junit'],
    ['replay', TTY_TRACE, '--asciicast'],
  ])('is replaced by a report of %s only if it is no trace', async (...args) => {
    const [trace, report] = [scratchFile('a.pcap', udpTrace(53)), scratchFile('report', 'old '.repeat(9000))];
    expect(await devcap(...args, trace)).toMatchObject({ code: 2, stderr: expect.stringContaining('is a trace') });
    expect(readFileSync(trace)).toEqual(udpTrace(53));
    await devcap(...args, report);
    expect(readFileSync(report, 'utf8')).toMatch(/^[<{](?!.*old old)/s);
  });

  it('is kept when the capture reads it', async () => {
    const macros = scratchFile('macros', '"web" tcp');
    expect((await devcap(...EMULATE, '--macros', macros, '-w', macros)).stderr).toContain('which --macros reads');
    expect(readFileSync(macros, 'utf8')).toBe('"web" tcp');
  });

  it('is refused to a second writer, and free again after the first', async () => {
    const trace = scratchPath();
    const first = start(DEVCAP, ['capture', 'mouse-emu', '-w', trace]);
    await until(() => existsSync(trace) && statSync(trace).size > 0);
    for (const args of [EMULATE, ['filter', '-r', TTY_TRACE]]) {
      expect(await devcap(...args, '-w', trace)).toMatchObject({
        code: 3,
        stderr: expect.stringContaining('another program is writing'),
      });
    }
    first.child.kill();
    await first.done;
    expect(await devcap('filter', '-r', trace, '-Y', '!sermouse', '--count')).toMatchObject({ code: 0, stdout: '0\n' });
    expect((await devcap(...EMULATE, '-w', trace)).code).toBe(0);
  });

  it('is kept by a rotation that starts in the same second', async () => {
    const folder = scratchFolder();
    const env = { ...process.env, NODE_OPTIONS: `--require ${scratchFile('clock.cjs', 'Date.now = () => 1e12')}` };
    for (const _ of [1, 2])
      await run(DEVCAP, [...EMULATE, '-b', 'packets:10', '-w', join(folder, 't.pcapng')], { env });
    expect(readdirSync(folder)).toHaveLength(4);
  });
});

describe.skipIf(lacks(...LAB_NEEDS, 'sudo'))('under sudo', () => {
  let lab: Lab;
  /** Runs a script as an ordinary user in their home, with `devcap` for `sudo devcap`. */
  const asUser = (script: string) =>
    lab.run([...AS_NOBODY, 'sh', '-ec', `cd; devcap() { sudo env PATH="$PATH" ${LAB_DEVCAP} "$@"; }; ${script}`]);
  const capture = `devcap ${EMULATE.join(' ')}`;

  beforeAll(async () => {
    lab = await Lab.create();
    await lab.sh(`
      ip link set lo up
      mount -t tmpfs -o mode=755 lab /etc/sudoers.d
      printf 'Defaults !fqdn\\nnobody ALL=(ALL) NOPASSWD: ALL\\n' >/etc/sudoers.d/lab
      chmod 440 /etc/sudoers.d/lab
      mkdir /run/system
      echo precious >/run/system/file
      echo old >/run/lab/home/old.pcapng`);
  });
  afterAll(() => lab?.close());

  it('traces, rings and reports belong to the user', async () => {
    const { stdout, stderr } = await asUser(`
      mkdir data; ln -s data link
      for name in new old link/linked /run/system/there; do ${capture} -w $name.pcapng; done
      ${capture} -b packets:10 -w ring.pcapng
      devcap filter -r new.pcapng -w filtered.pcapng
      devcap check network new.pcapng --junit report.xml >/dev/null || true
      stat -c %U:%g *.* data/* /run/system/there.pcapng`);
    expect([stdout, stderr]).toEqual(['nobody:65534\n'.repeat(8), '']);
  });

  it.each([
    ['a file', '/run/system/file a', 'a'],
    ['a file that is not there yet', '/run/system/new b', 'b'],
    ['a folder', '/run/system c', 'c/new'],
  ])("the user's link to %s of root's is not followed", async (_, link, path) => {
    expect(await asUser(`ln -s ${link}; ${capture} -w ${path}`)).toMatchObject({
      code: 3,
      stderr: expect.stringContaining('under sudo, the link'),
    });
    expect(await lab.sh('cd /run/system; stat -c %U file; cat file; test ! -e new')).toBe('root\nprecious\n');
  });

  it("an install into the user's home belongs to the user", async () => {
    const script = `sudo env HOME="$HOME" PATH="$PATH" ${LAB_DEVCAP} install >/dev/null; find .config .local -printf '%u\\n' | sort -u`;
    expect((await asUser(script)).stdout).toBe('nobody\n');
  });

  it("root's own file stays root's, and /dev/stdout still works", async () => {
    const script = `sudo touch /run/system/log; ${capture} -w /run/system/log; stat -c %U /run/system/log
      ${capture} -w /dev/stdout | ${LAB_DEVCAP} filter -r - --count`;
    expect((await asUser(script)).stdout).toBe('root\n20\n');
  });
});
