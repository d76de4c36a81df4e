import { mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { lacks } from '../support/needs.ts';
import { npm, repository, SLOW, tarball } from '../support/package.ts';
import { output, ROOT, run } from '../support/run.ts';
import { scratchFolder } from '../support/scratch.ts';

const CONSUMER = `import { openTrace, startCapture } from 'devcap';
const frames: number = await openTrace('trace.pcapng').count('frame');
// @ts-expect-error: a trace is opened by its path or its bytes.
void (() => openTrace(1));
const capture = await startCapture('mouse-emu', { speed: 0, count: 9 });
console.log(frames, await (await capture.wait()).count());
`;

describe.skipIf(lacks('git', 'npm', 'man')).each([
  ['the packed tarball', tarball],
  ['a git URL', async () => `git+file://${await repository()}`],
])('npm install -g of %s', (_, make) => {
  const [prefix, cwd] = [scratchFolder(), scratchFolder()];
  const installed = join(prefix, 'lib/node_modules/devcap');
  const devcap = (...args: string[]) =>
    run(join(prefix, 'bin/devcap'), args, { cwd, env: { HOME: cwd, PATH: process.env.PATH } });
  const emulateAndFilter = async () => {
    await devcap('capture', 'veth-emu', '--scenario', 'ping', '--speed', '0', '-c', '30', '-w', 'trace.pcapng');
    expect(await devcap('filter', '-r', 'trace.pcapng', '-Y', 'eth', '--count')).toMatchObject({
      code: 0,
      stdout: '30\n',
    });
  };

  beforeAll(async () => {
    await npm(cwd, 'install', '--global', '--prefix', prefix, await make());
  }, SLOW);

  it('tells its version, completes words and has examples in its help', async () => {
    expect((await devcap('--version')).stdout).toBe(
      `${JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8')).version}\n`,
    );
    expect((await devcap('completion')).stdout).toContain('devcap --get-yargs-completions');
    expect((await devcap('--get-yargs-completions', 'devcap', 'capture', 'mouse-emu', '--pro')).stdout).toContain(
      '--protocol',
    );
    for (const command of [
      'list',
      'capture',
      'filter',
      'check',
      'fields',
      'replay',
      'install',
      'uninstall',
      'doctor',
    ]) {
      expect((await devcap(command, '--help')).stdout).toMatch(new RegExp(`Examples:[^]*devcap ${command}`));
    }
  });

  it('emulates and filters', emulateAndFilter);

  it('has its rule files, its man page and what its filters load on demand', async () => {
    expect((await devcap('check', 'network', 'trace.pcapng')).stdout).toContain('ok    no resets');
    const manuals = { ...process.env, MANPATH: join(prefix, 'share/man') };
    expect(await output('man', ['devcap'], { env: manuals })).toContain('devcap check RULES');
    expect((await devcap('filter', '-r', 'trace.pcapng', '-Y', 'frame matches "(a|b)*c.*d"')).code).toBe(0);
  });

  it('captures a real terminal and replays it', async () => {
    await devcap('capture', 'tty', '-w', 'tty.pcapng', '--', 'echo', 'hello');
    expect((await devcap('replay', 'tty.pcapng', '--screen')).stdout).toContain('hello');
  });

  it('installs a launcher that works', async () => {
    const [, launcher] = /^wrote +(.*extcap\/devcap)$/m.exec((await devcap('install')).stdout);
    expect(await output(launcher, ['--extcap-interfaces'])).toContain('devcap-veth-emu');
    await devcap('uninstall');
  });

  it('is a library with types', async () => {
    mkdirSync(join(cwd, 'node_modules'));
    symlinkSync(installed, join(cwd, 'node_modules/devcap'));
    writeFileSync(join(cwd, 'consumer.mts'), CONSUMER);
    const types = ['--types', 'node', '--typeRoots', join(ROOT, 'node_modules/@types')];
    await output(join(ROOT, 'node_modules/.bin/tsc'), ['--strict', '--module', 'nodenext', ...types, 'consumer.mts'], {
      cwd,
    });
    expect(await output(process.execPath, ['consumer.mjs'], { cwd })).toBe('30 9\n');
  });

  it('emulates and filters without koffi, and says what a live device needs', async () => {
    for (const name of ['koffi', '@koromix']) rmSync(join(installed, 'node_modules', name), { recursive: true });
    rmSync(join(cwd, 'trace.pcapng'));
    await emulateAndFilter();
    for (const source of ['mouse-emu', 'tty-emu'])
      expect((await devcap('capture', source, '--speed', '0', '-c', '9')).code).toBe(0);
    expect(await devcap('capture', 'tty', '--', 'true')).toMatchObject({
      code: 3,
      stderr: expect.stringContaining('need the koffi package'),
    });
  });
});
