// serial-emu beside umockdev's replay, and the time and memory that a large recording takes before it plays.
import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createEncoder } from '../src/capfile/encoder.ts';
import { createTraceFile } from '../src/output/open-output.ts';
import { Timeline } from '../src/sources/kit/clock.ts';
import type { Sink } from '../src/sources/kit/source.ts';
import { USUAL_LINE } from '../src/sources/serial/line/port.ts';
import { SerialRecorder } from '../src/sources/serial/recorder/recorder.ts';
import { DEVCAP, printTable, scratch, sideBySide, verdict } from './measure.ts';

const ROUNDS = 5;
const EXCHANGES = 10_000;
const PORT = '/dev/ttyUSB77';
const LARGE = { bytes: 100e6, seconds: 2, megabytes: 300 } as const;

/** Asks for so many values, and fails on a wrong one. */
const CLIENT = `import os, sys, tty
port = os.open(os.environ.get('DEVCAP_PORT', '${PORT}'), os.O_RDWR | os.O_NOCTTY)
tty.setraw(port)
for number in range(int(sys.argv[1])):
    os.write(port, b'GET %d\\n' % number)
    answer = b''
    while not answer.endswith(b'\\n'): answer += os.read(port, 4096)
    assert answer.startswith(b'VALUE %d ' % number), answer`;
const client = (count: number): string[] => ['/usr/bin/python3', '-c', CLIENT, String(count)];

const exchangeOf = (number: number, padding: number): string[] => [
  `GET ${number}\n`,
  `VALUE ${number} ${'x'.repeat(padding)}\n`,
];

/** Ends after so many exchanges, or at the large size. With `sentences`, a GPS speaks between them. */
async function record(name: string, exchanges: number, padding: number, sentences = 0): Promise<string> {
  const path = join(scratch, `${name}.pcapng`);
  const file = createTraceFile(path);
  const encoder = createEncoder('pcapng', file.buffer);
  const sink: Pick<Sink, 'addInterface' | 'write'> = {
    addInterface(description) {
      const port = { ...description, id: 0 };
      encoder.begin([port]);
      return port;
    },
    write: (frame) => encoder.frame(frame),
  };
  const recorder = new SerialRecorder(sink as Sink, new Timeline(0n), PORT);
  recorder.setLine(USUAL_LINE);
  let time = 0;
  const add = (direction: 'tx' | 'rx', text: string): void => {
    time += 2e7;
    recorder.data(direction, Buffer.from(text), 'gap', time, time);
  };
  for (let number = 0; number < exchanges && file.size < LARGE.bytes; number++) {
    const [request, answer] = exchangeOf(number, padding);
    add('tx', request);
    add('rx', answer);
    for (let left = sentences; left > 0; left--) add('rx', `$GPGGA,${number},5128.6740,N,00000.0900,W,1,08*00\r\n`);
    if (number % 100 === 0) file.flush();
  }
  await file.close();
  return path;
}

function umockdev(): string[] {
  const [device, script] = ['port.umockdev', 'port.script'].map((name) => join(scratch, name));
  writeFileSync(
    device,
    `P: /devices/port/tty/ttyUSB77\nN: ttyUSB77\nE: DEVNAME=${PORT}\nE: SUBSYSTEM=tty\nA: dev=188:77\n`,
  );
  const lines = Array.from({ length: EXCHANGES }, (_, number) =>
    exchangeOf(number, 0).map((text, side) => `${'wr'[side]} 0 ${text.replace('\n', '^J')}\n`),
  );
  writeFileSync(script, lines.flat().join(''));
  return ['umockdev-run', '-d', device, '-s', `${PORT}=${script}`, '--', ...client(EXCHANGES)];
}

function replay(trace: string, count: number, ...way: string[]): string[] {
  const output = ['-q', '-w', join(scratch, 'replay.pcapng')];
  return [DEVCAP, 'capture', 'serial-emu', '--from', trace, '--speed', '0', ...way, ...output, '--', ...client(count)];
}

if (spawnSync('umockdev-run', ['--version']).error) throw new Error("this benchmark needs Debian's package umockdev");

const link = ['--link', join(scratch, 'port')];
const ways = [link, ['--device', PORT]];
const small = await record('small', EXCHANGES, 0);
const [theirs, ...ours] = await sideBySide(
  [umockdev(), ...ways.map((way) => replay(small, EXCHANGES, ...way))],
  ROUNDS,
);
printTable(
  `${EXCHANGES} exchanges with a Python program, recording to a file (medians of ${ROUNDS} runs)`,
  ['', 'devcap (s)', 'umockdev (s)', 'Ratio', 'Target'],
  ours.map(({ seconds }, index) => [
    ways[index][0],
    ...[seconds, theirs.seconds, seconds / theirs.seconds].map((value) => value.toFixed(2)),
    `at most 1: ${verdict(seconds <= theirs.seconds)}`,
  ]),
);

const large = {
  'Short exchanges, all different': await record('short', Number.POSITIVE_INFINITY, 0),
  'Answers of 4 kB': await record('long', Number.POSITIVE_INFINITY, 4000),
  "Among a GPS's sentences": await record('mixed', Number.POSITIVE_INFINITY, 0, 20),
};
const loads = await sideBySide(
  Object.values(large).map((trace) => replay(trace, 1, ...link)),
  ROUNDS,
);
printTable(
  `A recording of ${LARGE.bytes / 1e6} MB, until its first answer has been read (medians of ${ROUNDS} runs)`,
  ['', 'Time (s)', 'Memory (MB)', 'Target'],
  loads.map(({ seconds, peakMegabytes }, index) => [
    Object.keys(large)[index],
    seconds.toFixed(2),
    peakMegabytes.toFixed(0),
    `${LARGE.seconds} s and ${LARGE.megabytes} MB: ${verdict(seconds <= LARGE.seconds && peakMegabytes < LARGE.megabytes)}`,
  ]),
);
