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

it.each(['ppc64', 'arm'])('refuses live sources on %s, and still lists and emulates', async (arch) => {
  const env = pretending(`Object.defineProperty(process, 'arch', { value: '${arch}' })`);
  const devcap = (...args: string[]) => run(DEVCAP, args, { env });
  for (const args of [
    ['tty', '--', 'true'],
    ['dev', '--', 'true'],
    ['veth', '--all'],
    ['serial', '--device', '/dev/ptmx'],
  ]) {
    expect(await devcap('capture', ...args), args[0]).toMatchObject({
      code: 3,
      stderr: expect.stringContaining(`this one is for ${arch}`),
    });
  }
  for (const args of [['list'], ['--extcap-interfaces'], ['capture', 'veth-emu', '-c', '1', '-w', scratchPath()]]) {
    expect((await devcap(...args)).code).toBe(0);
  }
});

/** koffi as it is on musl, which has none of the context functions. */
const MUSL = `
  const Module = require('node:module');
  const load = Module._load;
  const missing = (name) => { if (/(get|make|set)context/.test(name)) throw new Error('Cannot find ' + name); };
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
