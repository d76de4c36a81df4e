// The serial tap beside socat, between the same kind of ptys: the delay of a round trip, and throughput.
import { spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { closeSync, constants, existsSync, openSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { openTrace } from '../src/library/index.ts';
import { POLLIN, pollEvents, readSome, writeSome } from '../src/linux/fd-io.ts';
import { openPty } from '../src/linux/pty.ts';
import {
  type CommandLine,
  DEVCAP,
  median,
  printTable,
  type Running,
  scratch,
  startMeasured,
  verdict,
} from './measure.ts';

const ROUNDS = 5;
const ROUND_TRIPS = 5000;
const TRIPS_PER_TURN = 50;
const MESSAGE = Buffer.from('01030000000ac5cd', 'hex');
const BULK = randomBytes(16 << 20);
const TARGETS = { delayRatio: 2, megabits: 12 } as const;
const PATIENCE_MS = 10_000;
/** socat's exit code after SIGTERM. */
const TERMINATED = 143;

const trace = join(scratch, 'line.pcapng');
const inbox = Buffer.alloc(1 << 16);

type Relay = (device: string, link: string) => CommandLine;

const RELAYS: Readonly<Record<string, Relay>> = {
  socat: (device, link) => ['socat', `OPEN:${device},rawer,noctty`, `PTY,link=${link},rawer`],
  devcap: (device, link) => [DEVCAP, 'capture', 'serial', '--device', device, '--link', link, '-q', '-w', trace],
};

/** A running relay, and the two ends of its line. */
interface Line {
  readonly relay: Running;
  readonly program: number;
  readonly device: number;
  /** Of each round trip, in microseconds. */
  readonly delays: number[];
}

interface Result {
  readonly medianDelay: number;
  readonly slowDelay: number;
  readonly megabits: readonly number[];
  readonly cpuSeconds: number;
}

function receive(fd: number): Buffer {
  if (!(pollEvents(fd, POLLIN, PATIENCE_MS) & POLLIN)) throw new Error('the relay lost bytes');
  return inbox.subarray(0, Math.max(0, readSome(fd, inbox)));
}

function pass(from: number, to: number): void {
  writeSome(from, MESSAGE);
  for (let count = 0; count < MESSAGE.length; ) count += receive(to).length;
}

function roundTrips({ program, device, delays }: Line): void {
  for (let trip = 0; trip < TRIPS_PER_TURN; trip++) {
    const began = performance.now();
    pass(program, device);
    pass(device, program);
    delays.push((performance.now() - began) * 1000);
  }
}

/** In Mbit/s. Every byte is compared. */
function throughput(from: number, to: number): number {
  const began = performance.now();
  for (let sent = 0, arrived = 0; arrived < BULK.length; ) {
    if (sent < BULK.length) sent += writeSome(from, BULK.subarray(sent, sent + inbox.length));
    const bytes = receive(to);
    if (!bytes.equals(BULK.subarray(arrived, arrived + bytes.length))) throw new Error('the relay changed bytes');
    arrived += bytes.length;
  }
  return (8 * BULK.length) / (performance.now() - began) / 1000;
}

async function startLine([name, commandFor]: [string, Relay]): Promise<Line> {
  const { master: device, path } = openPty();
  const link = join(scratch, name);
  const relay = startMeasured(commandFor(path, link), {}, [0, TERMINATED]);
  while (!existsSync(link)) await Promise.race([sleep(10), relay.result]);
  const program = openSync(link, constants.O_RDWR | constants.O_NOCTTY | constants.O_NONBLOCK);
  return { relay, program, device, delays: [] };
}

async function finish({ relay, program, device, delays }: Line): Promise<Result> {
  const megabits = [throughput(program, device), throughput(device, program)];
  relay.kill('SIGTERM');
  const { cpuSeconds } = await relay.result;
  for (const fd of [program, device]) closeSync(fd);
  delays.sort((a, b) => a - b);
  return { medianDelay: delays[ROUND_TRIPS / 2], slowDelay: delays[0.99 * ROUND_TRIPS], megabits, cpuSeconds };
}

async function unrecordedBytes(): Promise<number> {
  const lengths = await openTrace(trace).rows(['serial.len']);
  return 2 * (BULK.length + ROUND_TRIPS * MESSAGE.length) - lengths.reduce((sum, [length]) => sum + Number(length), 0);
}

if (spawnSync('socat', ['-V']).error) throw new Error("this benchmark needs Debian's package socat");

const runs: Result[][] = [[], []];
let unrecorded = 0;
for (let round = 0; round < ROUNDS; round++) {
  const lines = await Promise.all(Object.entries(RELAYS).map(startLine));
  // Short turns make both meet the same load.
  for (let trips = 0; trips < ROUND_TRIPS; trips += TRIPS_PER_TURN) lines.forEach(roundTrips);
  for (const [index, line] of lines.entries()) runs[index].push(await finish(line));
  unrecorded += await unrecordedBytes();
}

function row(
  name: string,
  value: (result: Result) => number,
  target?: (ours: number, ratio: number) => string,
): string[] {
  const [theirs, ours] = runs.map((results) => value(median(results, value)));
  return [name, ours.toFixed(1), theirs.toFixed(1), (ours / theirs).toFixed(2), target?.(ours, ours / theirs) ?? ''];
}

const delayTarget = (_: number, ratio: number): string =>
  `at most ${TARGETS.delayRatio}: ${verdict(ratio <= TARGETS.delayRatio)}`;
const speedTarget = (ours: number): string =>
  `${TARGETS.megabits} with nothing lost: ${verdict(ours >= TARGETS.megabits && unrecorded === 0)}`;

printTable(
  `The serial tap, recording to a file (medians of ${ROUNDS} runs; ${unrecorded} bytes missing from its traces)`,
  ['', 'devcap', 'socat', 'Ratio', 'Target'],
  [
    row('Round trip, median (µs)', (result) => result.medianDelay, delayTarget),
    row('Round trip, 99th percentile (µs)', (result) => result.slowDelay),
    row('To the device (Mbit/s)', (result) => result.megabits[0], speedTarget),
    row('From the device (Mbit/s)', (result) => result.megabits[1], speedTarget),
    row('CPU time (s)', (result) => result.cpuSeconds),
  ],
);
