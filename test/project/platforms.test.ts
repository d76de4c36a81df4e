// Platforms that this machine is not: Node is made to report them.
import { expect, it, onTestFinished } from 'vitest';
import { AS_NOBODY, LAB_DEVCAP, LAB_NEEDS, Lab } from '../support/namespaces.ts';
import { lacks } from '../support/needs.ts';
import { DEVCAP, run } from '../support/run.ts';
import { scratchFile, scratchPath } from '../support/scratch.ts';

const pretending = (code: string) => ({
  ...process.env,
  NODE_OPTIONS: `--require ${scratchFile('pretend.cjs', code)}`,
});

const ANYWHERE = ['veth-emu', 'mouse-emu', 'serial-emu', 'tty-emu', 'dev-emu', 'mouse', 'serial', 'ssh', 'kube'];

it.each([
  ['arch', 'ppc64', [], 'this one is for ppc64'],
  ['arch', 'arm', ['veth'], 'this one is for arm'],
  ['platform', 'darwin', [], 'needs Linux'],
])('with the %s %s, offers only the sources that run, and says what the rest need', async (key, value, more, lack) => {
  const env = pretending(`Object.defineProperty(process, '${key}', { value: '${value}' })`);
  const devcap = (...args: string[]) => run(DEVCAP, args, { env });
  const offered: string[] = [...ANYWHERE, ...more].sort();
  for (const args of [['--extcap-interfaces'], ['capture', '-D']]) {
    const { stdout } = await devcap(...args);
    expect([...stdout.matchAll(/devcap-([a-z]+(?:-emu)?)[} ]/g)].map(([, name]) => name).sort()).toEqual(offered);
  }
  const listed = JSON.parse((await devcap('list', '--json')).stdout);
  for (const name of ['veth', 'tty', 'console', 'dev', 'fuse'].filter((each) => !offered.includes(each))) {
    const said = expect.stringMatching(`${lack}; .* ssh --host HOST --run "${name} `);
    expect(await devcap('capture', name)).toMatchObject({ code: 3, stderr: said });
    expect(await devcap('--extcap-config', '--extcap-interface', `devcap-${name}`)).toMatchObject({ stderr: said });
    expect(listed).toContainEqual(expect.objectContaining({ source: name, problem: said }));
  }
  expect((await devcap('capture', 'veth-emu', '-c', '1', '-w', scratchPath())).code).toBe(0);
});

/** koffi as it is on musl, which has no context functions, and no statx before 1.2.5. Old glibcs lack memfd_create too. */
const MUSL = `
  const Module = require('node:module');
  const load = Module._load;
  const missing = (name) => { if (/(get|make|set)context|statx|memfd_create/.test(name)) throw new Error('Cannot find ' + name); };
  Module._load = (name, ...rest) => {
    const real = load(name, ...rest);
    if (!/koffi(\\.node)?$/.test(name)) return real;
    const open = (path) => {
      const library = real.load(path);
      const guarded = (method) => (...args) => (missing(args[0]), library[method](...args));
      return { func: guarded('func'), symbol: guarded('symbol') };
    };
    return Object.create(real, { load: { value: open } });
  };`;

it.skipIf(lacks(...LAB_NEEDS))('lists pairs on musl, beside a rootless container that it cannot enter', async () => {
  const lab = await Lab.create();
  onTestFinished(() => lab.close());
  await lab.addPair(['near0'], ['near1']);
  await lab.addPair(['far0', await lab.addProcess({ user: AS_NOBODY, hostName: 'rootless' })], ['far1']);
  await lab.sh('printf %s "$1" >/run/musl.cjs', MUSL);
  const list = (...env: string[]) => lab.sh('exec "$@"', ...AS_NOBODY, 'env', ...env, LAB_DEVCAP, 'list');
  expect(await list()).toMatch(/far0.*\[up\]/);
  const listed = await list('NODE_OPTIONS=--require /run/musl.cjs');
  expect(listed).toMatch(/near0.*\[up\]/);
  expect(listed).toMatch(/far0 in [^[\n]*$/m);
});

it('traces devices with a libc that has no statx', async () => {
  const args = ['-T', 'fields', '-e', 'dev.path', '-e', 'dev.data', '-Y', 'dev.data', '--device', '/dev/zero'];
  const command = ['dd', 'if=/dev/zero', 'of=/dev/null', 'bs=3', 'count=1'];
  expect(await run(DEVCAP, ['capture', 'dev', ...args, '--', ...command], { env: pretending(MUSL) })).toMatchObject({
    code: 0,
    stdout: '/dev/zero\t000000\n',
  });
});
