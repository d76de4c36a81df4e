import { expect, it } from 'vitest';
import { CallInjector } from '../../../src/sources/kit/inject/calls.ts';
import { FrameInjector } from '../../../src/sources/kit/inject/frames.ts';
import { parseRules } from '../../../src/sources/kit/inject/rules.ts';
import { UsageError } from '../../../src/support/errors.ts';

const calls = (rule: string) => new CallInjector({ inject: [rule], seed: 1 });
const frames = (rule: string, decodeAs?: string) => new FrameInjector({ inject: [rule], seed: 1 }, decodeAs);

it.each([
  ['EIO nth 3 where dev', { action: 'errno', amount: 5, nth: 3, filter: 'dev' }],
  [' EWOULDBLOCK\tevery 2\nwhere(dev) ', { amount: 11, every: 2, filter: '(dev)' }],
  ['delay 1.5 s rate 2.5 % where dev', { action: 'delay', amount: 1500, rate: 0.025 }],
  ['delay 2 where dev.path == "a; short where \\" b"', { amount: 2000, filter: 'dev.path == "a; short where \\" b"' }],
  ["short where dev.data[0] == ';';", { action: 'short', filter: "dev.data[0] == ';'" }],
])('reads %j', (text, rule) => {
  expect(parseRules([text], 'call')).toMatchObject([rule]);
});

it('splits rules only at a semicolon outside their filters', () => {
  const rules = ['EIO where (dev.data contains ":)")', 'short where dev.path in {"};"}', `EIO where \${on;a}`];
  expect(parseRules([rules.join('; ')], 'call').map(({ text }) => text)).toEqual(rules);
});

it.each([
  [calls, 'ENOSPACE where dev', 'did you mean ENOSPC?'],
  [calls, 'ERESTARTSYS where dev', 'the action must be'],
  [calls, 'constructor where dev', 'the action must be'],
  [calls, 'drop where dev', 'which is for the frames of serial'],
  [frames, 'EIO where serial', 'which is for the calls of dev'],
  [frames, 'short where serial', 'which is for the calls of dev'],
  [calls, ';', 'takes from 1 to 100 rules'],
  [calls, 'EIO', 'must end with where'],
  [calls, 'EIO where ', 'must end with where'],
  [calls, 'EIO 3 where dev', 'after EIO comes'],
  [calls, 'EIO nth 0 where dev', 'nth must be a whole number of at least 1'],
  [calls, 'EIO every 1.5 where dev', 'every must be a whole number'],
  [calls, 'EIO nth 1 every 2 where dev', 'only one of'],
  [calls, 'EIO rate 101% where dev', 'rate must be'],
  [calls, 'EIO rate 0.5 where dev', 'rate must be'],
  [calls, 'delay soon where dev', 'the delay must be a time'],
  [calls, 'delay -1s where dev', 'the delay must be a time'],
  [calls, 'EIO where dev.op == == 1', '\n  dev.op == == 1\n            ^^'],
  [
    calls,
    'EIO where dev && serial.len',
    'serial.len is in no call of this source\n  dev && serial.len\n         ^^^^^^^^^^',
  ],
  [calls, 'EIO where !dev.errno', 'only in a result'],
  [calls, 'EIO where dev.mtget.mt_fileno == 1', 'only in a result'],
  [calls, 'EIO where frame.number == 3', 'only in the trace'],
  [calls, 'EIO where dev.type == "result"', 'can never match'],
  [calls, 'EIO where dev.op == "read" && dev.op == "write"', 'can never match'],
  [calls, 'EIO where dev.op == "read" && dev.data contains "a"', 'a read has no data yet'],
  [calls, 'short where dev.ioctl.name == "TCGETS"', 'only for reads and writes'],
  [frames, 'drop where dev.op == "read"', 'in no frame of this source'],
  [frames, 'drop where modbus.func_code == 3', 'needs --decode-as mbrtu'],
  [frames, 'drop where serial.type == "open"', 'only on data frames'],
  [frames, 'drop where serial.injected', 'only in the trace'],
])('refuses rule %# as bad usage', (make, rule, why) => {
  expect(() => make(rule)).toThrow(UsageError);
  expect(() => make(rule)).toThrow(why);
});

it.each([
  ['!dev.path || !dev.major', 'open close read write seek ioctl sync mmap'],
  ['dev.op == "write" && !dev.data && !dev.offset', 'write'],
  ['dev.size > 4 && dev.op != "mmap"', 'read write'],
  ['dev.ioctl.subcommand == "MTREW" || !dev.fd', 'open close read write seek ioctl sync mmap'],
  ['dev.mtop.mt_count == 2 && dev.ioctl && frame.time_relative > 1', 'ioctl'],
])('knows which calls %s can match', (filter, ops) => {
  const injector = calls(`EIO where ${filter}`);
  const all = ['open', 'close', 'read', 'write', 'seek', 'ioctl', 'sync', 'mmap'] as const;
  expect(all.filter((op) => injector.concerns(op)).join(' ')).toBe(ops);
});

it('holds back only the direction that a rule can match', () => {
  const injector = frames('flip where serial.dir == "rx" && modbus.func_code == 3', 'mbrtu');
  expect([injector.concerns('tx'), injector.concerns('rx')]).toEqual([false, true]);
});
