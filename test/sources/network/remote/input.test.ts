// What needs no far side. test/lab has the real hosts and the real cluster.
import { execFileSync } from 'node:child_process';
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { readClock } from '../../../../src/sources/network/remote/session.ts';
import { configHosts } from '../../../../src/sources/network/remote/ssh/config-hosts.ts';
import { runWords } from '../../../../src/sources/network/remote/ssh/run-words.ts';
import { ROOT, run } from '../../../support/run.ts';
import { scratchFolder } from '../../../support/scratch.ts';

/** The PATH has no kubectl, and an ssh that only fails, so nothing can reach a network. */
const PATH = scratchFolder();
symlinkSync('/bin/false', join(PATH, 'ssh'));
const capture = (args: string[]) =>
  run(process.execPath, [join(ROOT, 'dist/devcap.cjs'), 'capture', ...args], { env: { PATH } });

it.each([
  [['ssh'], 'name a host'],
  [['ssh', '--host=-oBatchMode=yes'], '--host must be'],
  [['ssh', '--host=ann@-v'], '--host must be'],
  [['ssh', '--host=$(echo web)'], '--host must be'],
  [['ssh', '--host=web', '--device=-D'], '--device must be'],
  [['ssh', '--host=web', '-f', 'udp) or (tcp'], 'brackets do not pair up'],
  [['ssh', '--host=web', '--run', "serial --device 'x"], "has a ' that is not closed"],
  [['ssh', '--host=web', '--run=--help'], 'must start with a source'],
  [['ssh', '--host=web', '--run=serial', '--device=x'], 'put --device inside its quotes'],
  [['kube'], 'either --pod NAME or --selector'],
  [['kube', '--pod=web', '--selector=a=b'], 'either --pod NAME or --selector'],
  [['kube', '--pod=--all-namespaces'], '--pod must be'],
  [['kube', '--pod=web', '--namespace=-A'], '--namespace must be'],
])('refuses %j', async (args, message) => {
  expect(await capture(args)).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
});

it.each([
  [['ssh', '--host=ssh://ann@[::1]:2222'], '[::1]:2222: the connection has ended'],
  [['kube', '--pod=pod/web', '--follow'], 'cannot run kubectl: it is not installed on this machine'],
])('takes %j, and says what fails then', async (args, message) => {
  expect(await capture(args)).toMatchObject({ code: 3, stderr: `devcap: ${message}\n` });
});

it.each([
  [['--promiscuous'], '--promiscuous does nothing on the device any'],
  [['--run=veth', '--snaplen=100'], '--snaplen does nothing beside --run'],
])('warns that %j has no effect', async (args, message) => {
  const { stderr } = await capture(['ssh', '--host=web', ...args]);
  expect(stderr.match(/warning: [^;]*/g)).toEqual([`warning: ${message}`]);
});

it.each([
  'serial  --device /dev/ttyUSB0',
  `serial --device "/dev/a b" -Y 'serial.line contains "ok"'`,
  String.raw`tty -- a\ b "c\"d\\e\n" '' x'y'"z" '\'`,
])('splits %s as sh does', (text) => {
  const printed = execFileSync('sh', ['-c', `printf '%s\\0' ${text}`], { encoding: 'utf8' });
  expect(runWords(text)).toEqual(printed.split('\0').slice(0, -1));
});

it('lists the hosts of an ssh config and of the files that it includes', () => {
  const home = scratchFolder();
  mkdirSync(join(home, '.ssh/conf.d'), { recursive: true });
  const config =
    'Include conf.d/*.conf ~/more absent\r\nHost web1 web2 !old *.lab # two\r\n  HostName ignored\r\nhost=pi\r\n';
  writeFileSync(join(home, '.ssh/config'), config);
  writeFileSync(join(home, '.ssh/conf.d/a.conf'), 'Host "db"\nInclude config\n');
  writeFileSync(join(home, '.ssh/conf.d/a.conf~'), 'Host backup\n');
  writeFileSync(join(home, 'more'), 'Host\tbuild web1');
  expect(configHosts(home)).toEqual(['db', 'build', 'web1', 'web2', 'pi']);
  expect(configHosts(scratchFolder())).toEqual([]);
});

it.each(['105.250000000', '105.%N', '105.N', '105.'])('brackets the true offset of a clock that reads %s', (text) => {
  const clock = readClock(text, 100_000, 100_020);
  expect(Math.abs(clock.offset - 5240)).toBeLessThanOrEqual(clock.error);
  expect(clock.error).toBeLessThan(text.endsWith('0') ? 12 : 512);
  expect(clock.latest).toBeGreaterThanOrEqual(105_250);
});
