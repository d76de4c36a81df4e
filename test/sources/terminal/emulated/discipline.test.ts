import { closeSync, constants, openSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { readSome, writeSome } from '../../../../src/linux/fd-io.ts';
import { ioctl } from '../../../../src/linux/libc.ts';
import { openPty } from '../../../../src/linux/pty.ts';
import { getTermios, setTermios } from '../../../../src/linux/termios.ts';
import type { Termios } from '../../../../src/linux/termios-flags.ts';
import { LineDiscipline } from '../../../../src/sources/terminal/emulated/discipline.ts';
import { applyStty, usualSettings } from '../../../../src/sources/terminal/emulated/stty.ts';
import { lacks } from '../../../support/needs.ts';
import { output } from '../../../support/run.ts';
import { raw } from '../../../support/tty-trace.ts';

const TIOCPKT = 0x5420;

type Step = { key: number } | { print: string } | { stty: string };

/** What one step leads to: the terminal's output, packet-mode events, and what each read gives a program. */
interface Outcome {
  shown: string;
  flow: number;
  reads: string[];
}

function emulated(settings: Termios) {
  let outcome: Outcome = { shown: '', flow: 0, reads: [] };
  const signals: number[] = [];
  const discipline = new LineDiscipline(settings, {
    display(bytes) {
      outcome.shown += Buffer.from(bytes).toString('latin1');
    },
    flow(events) {
      outcome.flow |= events;
    },
    signal: (signal) => void signals.push(signal),
  });
  function take(step: Step) {
    outcome = { shown: '', flow: 0, reads: [] };
    if ('key' in step) discipline.receive(Uint8Array.of(step.key));
    else if ('print' in step) discipline.write(raw(step.print));
    else discipline.configure(applyStty(discipline.termios, step.stty));
    while (discipline.canRead) outcome.reads.push(Buffer.from(discipline.read()).toString('latin1'));
    return outcome;
  }
  return { discipline, signals, take };
}

/** A read that would block first waits for the kernel's queued work, so no step needs a sleep. */
function readAll(fd: number) {
  const buffer = Buffer.alloc(8192);
  const pieces = [];
  for (let count = readSome(fd, buffer); count >= 0; count = readSome(fd, buffer))
    pieces.push(buffer.toString('latin1', 0, count));
  return pieces;
}

function realPty(settings: Termios) {
  const { master, path } = openPty();
  const slave = openSync(path, constants.O_RDWR | constants.O_NOCTTY | constants.O_NONBLOCK);
  setTermios(slave, settings);
  ioctl(master, TIOCPKT, Int32Array.of(1));
  function take(step: Step): Outcome {
    if ('key' in step) writeSome(master, Uint8Array.of(step.key));
    else if ('print' in step) writeSome(slave, raw(step.print));
    else setTermios(slave, applyStty(getTermios(slave), step.stty));
    const reads = readAll(slave);
    const packets = readAll(master);
    const flow = packets.reduce((events, packet) => events | packet.charCodeAt(0), 0);
    return { shown: packets.map((packet) => packet.slice(1)).join(''), flow, reads };
  }
  return { path, slave, take, close: () => [slave, master].map((fd) => closeSync(fd)) };
}

const keys = (text: string) => [...raw(text)].map((key) => ({ key }));

const FLAGS =
  'icanon isig iexten echo echoe echok echoke echonl echoctl echoprt noflsh icrnl inlcr igncr istrip iuclc ixon ixany iutf8 parmrk opost onlcr ocrnl onocr onlret olcuc';
const words = fc.constantFrom(
  ...FLAGS.split(' ').flatMap((flag) => [flag, `-${flag}`]),
  ...['raw', 'cbreak', 'sane', 'tab3', 'erase ^H', 'kill @', 'eol ;', 'eol2 ^I', 'intr undef', 'stop ^B', 'eof a'],
);
const steps = fc.oneof(
  { weight: 10, arbitrary: fc.constantFrom(...keys('aaZ_  ;@\t\t\xc3\xa9\xa9\xff')) },
  {
    weight: 8,
    arbitrary: fc.constantFrom(...keys('\x7f\x7f\x7f\b\x17\x17\x15\x16\x12\r\n\x04\x03\x1c\x1a\x13\x11\x11\x01\x02\0')),
  },
  { weight: 1, arbitrary: fc.record({ key: fc.integer({ min: 0, max: 255 }) }) },
  { weight: 2, arbitrary: fc.record({ print: fc.constantFrom('$ ', 'a\tb\n', '\r', '\xc3\xa9\b', '\x1b[m\xff') }) },
  { weight: 1, arbitrary: fc.record({ stty: words }) },
);

function holdAgainstKernel(stty: string, sequence: Step[]) {
  const settings = applyStty(usualSettings(), stty);
  const [model, kernel] = [emulated(settings), realPty(settings)];
  let isStopped = false;
  try {
    for (const step of sequence) {
      // A real writer would sleep here.
      if (isStopped && 'print' in step) continue;
      const outcome = kernel.take(step);
      expect(model.take(step)).toEqual(outcome);
      if (outcome.flow & 0x0c) isStopped = (outcome.flow & 0x04) !== 0;
    }
  } finally {
    kernel.close();
  }
}

describe.skipIf(lacks('/dev/ptmx', 'stty'))('beside a real pty', () => {
  it.each(['canonical', 'cbreak', 'raw'])('echoes, edits, maps and stops as the kernel does, from %s mode', (mode) => {
    const holds = (more: string[], sequence: Step[]) => holdAgainstKernel([mode, ...more].join(' '), sequence);
    const property = fc.property(
      fc.array(words, { maxLength: 5 }),
      fc.array(steps, { maxLength: 60, size: 'max' }),
      holds,
    );
    fc.assert(property, { numRuns: Number(process.env.DEVCAP_TEST_RUNS ?? 200) });
  });

  it('holds 4096 bytes in a line', () => holdAgainstKernel('', keys(`${'x'.repeat(4200)}\r`)));

  it.each([
    'raw',
    'raw -raw',
    'raw sane',
    'cbreak -echo',
    'nl',
    'nl -nl',
    'dec -tabs',
    'lcase',
    'erase ^h kill 0x40 eol undef min 5 time 010',
    '-crterase',
  ])('reads "%s" as stty does', async (text) => {
    const pty = realPty(usualSettings());
    try {
      await output('stty', ['-F', pty.path, ...text.split(' ')]);
      const { cflag: _, ...modes } = applyStty(usualSettings(), text);
      expect(getTermios(pty.slave)).toMatchObject(modes);
    } finally {
      pty.close();
    }
  });
});

it('holds a write while output is stopped', () => {
  const { take, discipline } = emulated(usualSettings());
  take({ key: 0x13 });
  expect([take({ print: 'late\n' }).shown, discipline.blocksWriter]).toEqual(['', true]);
  expect([take({ key: 0x11 }).shown, discipline.blocksWriter]).toEqual(['late\r\n', false]);
});

it.each([
  ['', false],
  ['noflsh', true],
])('under "%s", a signal leaves unread lines: %s', (stty, isKept) => {
  const { discipline, signals } = emulated(applyStty(usualSettings(), stty));
  discipline.receive(raw('one\r\x03\x1c\x1a'));
  expect([signals, discipline.canRead]).toEqual([[2, 3, 20], isKept]);
});
