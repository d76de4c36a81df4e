// Plays dev-emu's scenarios on real drivers under the dev source, and compares the two traces field by field.
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { type DecodedFrame, openTrace } from '../../../src/library/index.ts';
import { dev } from '../../../src/protocols/devices/dev/dev.ts';
import { DevFrameEncoder } from '../../../src/protocols/devices/dev/encoder.ts';
import { I386, LP64 } from '../../../src/protocols/devices/structs/layout.ts';
import { World } from '../../../src/sources/device/emulated/model.ts';
import { SCENARIOS } from '../../../src/sources/device/emulated/scenarios.ts';
import { parseScript } from '../../../src/sources/device/emulated/script/parse.ts';
import { type CallEvent, Session } from '../../../src/sources/device/emulated/session.ts';
import { Random } from '../../../src/support/random.ts';
import { traceOf } from '../../protocols/devices/dev/calls.ts';
import { HEADER_NEEDS } from '../../support/c-headers.ts';
import { lacks } from '../../support/needs.ts';
import { output } from '../../support/run.ts';
import { SET_UP_MS } from '../support/cache.ts';
import { GUEST_NEEDS, Guest } from '../support/guest.ts';
import { programOf, statementOf, waits } from './player.ts';

const RECORDING = { snaplen: 65_536, showSecrets: false };
const UNPLAYED = [
  // Nobody stands at the guest's devices.
  'operator',
  'out of paper',
  'it is protected',
  // Its tape cannot tell or seek, and gives stale bytes at the end of its data.
  'MTIOCPOS',
  'MTSEEK',
  'the end of data',
  // Its console has no font.
  'KDFONTOP',
];
const ABSENT_DRIVERS = ['hd', 'initrd'];
/** What belongs to a run, and not to a driver. */
const OF_THE_RUN = /^dev\.(id|call_in|pid|tid|command|fd|time|syscall|sg_io_hdr\.duration|open\.flags(\.largefile)?)$/;

/** Each with the fields that tell of the particular hardware. */
const PLAYS = [
  { scenario: 'tape', layout: LP64 },
  { scenario: 'disk', layout: LP64 },
  { scenario: 'disk', layout: I386 },
  { scenario: 'floppy', layout: LP64, own: /floppy_drive_struct\.(\w+_date|last_checked|max|track|fd_ref)/ },
  { scenario: 'printer', layout: LP64 },
  { scenario: 'loop', layout: LP64, own: /lo_(device|inode)/ },
  { scenario: 'ramdisk', layout: LP64 },
  { scenario: 'random', layout: LP64 },
  { scenario: 'memory', layout: LP64 },
  { scenario: 'cpuid', layout: LP64, own: /dev\.data|cpuid\.e.x/ },
  { scenario: 'fifo', layout: LP64 },
  { scenario: 'console', layout: LP64 },
].map((play) => ({ ...play, name: `${play.scenario}${8 * play.layout.longBytes}` }));

function emulate({ scenario, layout }: (typeof PLAYS)[number]) {
  const steps = parseScript(SCENARIOS[scenario].replace(new RegExp(`.*(${UNPLAYED.join('|')}).*`, 'g'), ''), scenario);
  const encoder = new DevFrameEncoder(RECORDING);
  const [events, statements, frames]: [CallEvent[], string[], Buffer[]] = [[], [], []];
  for (const event of new Session(new World(new Random(1)), RECORDING, layout).play(steps)) {
    const { call, outcome, body } = event;
    if (ABSENT_DRIVERS.includes(call.file.driver.name)) continue;
    events.push(event);
    if (!outcome) statements.push(statementOf(event));
    frames.push(Buffer.from(outcome ? encoder.result(call, outcome, body) : encoder.call(call, body)));
  }
  return { events, frames, program: programOf(events, statements) };
}

async function framesOf(trace: string) {
  const frames: DecodedFrame[] = [];
  for await (const frame of openTrace(trace).frames()) frames.push(frame);
  return frames;
}

function fieldsOf(frame: DecodedFrame, own = /^$/) {
  const isAddress = ['open', 'mmap'].includes(frame.label('dev.op')) && !frame.has('dev.errno');
  // A device names itself, and its adapter decides what a failed command leaves in the buffer.
  const hasOwnData = frame.get('dev.ioctl.subcommand') === 'INQUIRY' || frame.get('dev.sg_io_hdr.info.check');
  const isCompared = (name: string) =>
    frame.has(name) &&
    !OF_THE_RUN.test(name) &&
    !own.test(name) &&
    !(isAddress && name === 'dev.result') &&
    !(hasOwnData && /dxferp|resid/.test(name));
  return Object.fromEntries(
    dev.fields
      .map(({ name }) => name)
      .filter(isCompared)
      .map((name) => [name, frame.text(name)]),
  );
}

describe.skipIf(lacks(...GUEST_NEEDS, ...HEADER_NEEDS))('the real drivers', () => {
  const sessions = new Map(PLAYS.map((play) => [play.name, emulate(play)]));
  let guest: Guest;
  let real: DecodedFrame[];

  beforeAll(async () => {
    guest = await Guest.boot(['tape', 'disk', 'floppy', 'printer', 'console', 'cpuid', 'loop', 'ramdisk']);
    for (const { name, layout } of PLAYS) {
      const flags = [`-m${8 * layout.longBytes}`, '-static', '-pthread', '-w', '-x', 'c', '-', '-o', guest.path(name)];
      await output('gcc', flags, { input: sessions.get(name).program });
    }
    // Each play finds the disk's first sector blank.
    const paths = new Set([...sessions.values()].flatMap(({ events }) => events.map(({ call }) => call.file.path)));
    await guest.sh(
      `mount -t tmpfs run /run; truncate -s 1M /run/backing.img; mkfifo /run/jobs
      devcap capture dev -w real.pcapng ${[...paths].map((path) => `--device ${path}`).join(' ')} -- sh -c "$1"`,
      PLAYS.map(({ name }) => `./${name}`).join('; dd if=/dev/zero of=/dev/sda count=1 conv=fsync status=none; '),
    );
    real = await framesOf(guest.path('real.pcapng'));
  }, SET_UP_MS);
  afterAll(() => guest?.close());

  it.each(PLAYS)('answer $name as the model does', async ({ name, own }) => {
    const { events, frames } = sessions.get(name);
    const emulated = await framesOf(traceOf(frames));
    const traced = real.filter((frame) => frame.get('dev.command') === name);
    // Where a thread's frames fall among the others is the scheduler's choice.
    for (const onThread of [false, true]) {
      const expected = emulated.filter((_, index) => waits(events, events[index]) === onThread);
      const found = traced.filter((frame) => (frame.get('dev.pid') !== frame.get('dev.tid')) === onThread);
      // A call with no descriptor is on no device.
      const ours = expected.filter((frame) => frame.has('dev.fd') || frame.label('dev.op') === 'open');
      for (const [index, frame] of ours.slice(0, found.length).entries()) {
        expect.soft(fieldsOf(frame, own), `${frame.number}: ${frame.info}`).toEqual(fieldsOf(found[index], own));
      }
      expect(found.length).toBe(ours.length);
    }
  });
});
