// Traces a program that does little but call devices, and one that calls none, beside strace.
import { join } from 'node:path';
import { DEVCAP, measure, printTable, scratch, sideBySide, verdict } from './measure.ts';

const ROUNDS = 3;
const BLOCKS = 40_000;
/** Four times the calls may take this much more memory. */
const MOST_GROWTH = 1.15;

const dd = (blocks: number): string[] => ['dd', 'if=/dev/zero', 'of=/dev/null', 'bs=512', `count=${blocks}`];
const WORKLOADS = {
  [`dd bs=512, ${BLOCKS} blocks`]: dd(BLOCKS),
  'find /usr': ['find', '/usr', '-xdev', '-name', 'no-such-name'],
};

const devcap = [DEVCAP, 'capture', 'dev', '-w', join(scratch, 'trace.pcapng'), '--'];
const strace = ['strace', '-f', '-o', join(scratch, 'strace.txt')];
const rows: string[][] = [];
const targets: string[][] = [];
for (const [name, command] of Object.entries(WORKLOADS)) {
  // find gives 1 for a folder that it may not read.
  const [plain, ours, peer] = await sideBySide(
    [command, [...devcap, ...command], [...strace, ...command]],
    ROUNDS,
    {},
    [0, 1],
  );
  for (const [tool, { seconds, cpuSeconds, peakMegabytes }] of Object.entries({
    untraced: plain,
    devcap: ours,
    strace: peer,
  })) {
    rows.push([name, tool, seconds.toFixed(2), cpuSeconds.toFixed(2), peakMegabytes.toFixed(0)]);
  }
  const ratio = ours.seconds / peer.seconds;
  targets.push([`${name}: no slower than strace`, `${ratio.toFixed(2)} of its time: ${verdict(ratio <= 1)}`]);
  targets.push([`${name}: nothing dropped`, verdict(/ 0 dropped/.test(ours.stderr))]);
}
const [short, long] = [await measure([...devcap, ...dd(BLOCKS)]), await measure([...devcap, ...dd(4 * BLOCKS)])];
const growth = long.peakMegabytes / short.peakMegabytes;
targets.push([
  'flat memory over four times the calls',
  `${growth.toFixed(2)} times: ${verdict(growth <= MOST_GROWTH)}`,
]);

printTable('Tracing a command', ['Workload', 'Tracer', 'Seconds', 'CPU seconds', 'Peak MB'], rows);
printTable('Targets', ['Target', 'Result'], targets);
