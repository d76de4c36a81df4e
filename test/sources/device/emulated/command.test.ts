import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { namedFilter, openTrace } from '../../../../src/library/index.ts';
import { DEV_EMU_OPTIONS } from '../../../../src/sources/device/emulated/options.ts';
import { SCENARIOS } from '../../../../src/sources/device/emulated/scenarios.ts';
import { devcap, devcapFields, ROOT } from '../../../support/run.ts';
import { scratchFile, scratchPath } from '../../../support/scratch.ts';

async function capture(...args: string[]) {
  const path = scratchPath();
  const { code, stderr } = await devcap(
    'capture',
    'dev-emu',
    '--speed',
    '0',
    ...(args.includes('--seed') ? [] : ['--seed', '1']),
    '--start-time',
    '0',
    '-w',
    path,
    ...args,
  );
  expect(code, stderr).toBe(0);
  return path;
}

describe('the command', () => {
  it('shows every named device, pairs each call with its result, and gives the same bytes again', async () => {
    const [path, again, other] = await Promise.all([capture(), capture(), capture('--seed', '2')]);
    expect([again, other].map((each) => readFileSync(each).equals(readFileSync(path)))).toEqual([true, false]);
    const rows = await devcapFields(path, ['dev.type', 'dev.id', 'dev.driver', 'frame.time_delta']);
    expect([...new Set(rows.map((row) => row[2]))].sort().join(' ')).toBe(
      'cciss console cpuid dsp56k fd fifo full hd initrd loop lp mem null ram random sd st wavelan zero',
    );
    const ids = (type: string) =>
      rows
        .filter((row) => row[0] === type)
        .map((row) => Number(row[1]))
        .sort((a, b) => a - b);
    expect(ids('2')).toEqual(ids('1').map((_, index) => index + 1));
    expect(rows.filter((row) => Number(row[3]) < 0)).toEqual([]);
  });

  it('offers each scenario', () => {
    expect(DEV_EMU_OPTIONS.scenario.choices.map(({ value }) => value)).toEqual(
      expect.arrayContaining(Object.keys(SCENARIOS)),
    );
  });

  it('plays once, or to a limit, or as often as it is told', async () => {
    const script = scratchFile('calls.txt', 'open /dev/null\nclose\n');
    const runs = [
      ['--scenario', 'cpuid'],
      ['--scenario', 'cpuid', '-c', '99'],
      ['--script', script, '-c', '99'],
      ['--script', script, '--rounds', '3'],
    ];
    expect(await Promise.all(runs.map(async (args) => openTrace(await capture(...args)).count('dev')))).toEqual([
      20, 99, 4, 12,
    ]);
  });

  it('masks and cuts as the dev source does', async () => {
    const read = async (...args: string[]) =>
      (
        await devcapFields(
          await capture('--scenario', 'random', ...args),
          ['dev.size', 'dev.data'],
          'dev.op == "read" && dev.result',
        )
      )[0];
    expect(await read()).toEqual(['32', '']);
    expect(await read('--show-secrets', '--snaplen', '2')).toEqual(['32', expect.stringMatching(/^\w{4}$/)]);
  });

  it('has something for each shipped filter and rule to find', async () => {
    const trace = openTrace(await capture());
    const names = [
      'device-failures',
      'slow-device-calls',
      'short-transfers',
      'unknown-ioctls',
      'device-data',
      'scsi-errors',
    ];
    for (const name of names) expect(await trace.count(namedFilter(name)), name).toBeGreaterThan(0);
    const rules = readFileSync(`${ROOT}filters/checks/device.rules`, 'utf8');
    expect((await trace.check(rules)).map(({ name }) => name)).toEqual([
      'no I/O errors',
      'it never runs out',
      'no short writes',
      'no SCSI errors',
    ]);
    expect(await openTrace(await capture('--scenario', 'loop')).check(rules)).toEqual([]);
  });
});

it('reads a stored trace', async () => {
  const fields = [
    'dev.path',
    'dev.ioctl.name',
    'dev.errno',
    'dev.loop_info64.lo_offset',
    'dev.sg_io_hdr.cmdp',
    'dev.data',
  ];
  const rows = await devcapFields(`${ROOT}test/fixtures/0bce65d/dev.pcapng`, fields, fields.slice(2).join(' || '));
  expect(rows.map((row) => row.filter(Boolean).join(' '))).toEqual([
    '/dev/loop0 LOOP_CONFIGURE 4096',
    '/dev/sda SG_IO 120000002400',
    '/dev/sda SG_IO 120000002400',
    '/dev/full 68690a',
    '/dev/full 28',
  ]);
});
