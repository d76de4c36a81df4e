// veth-emu at full speed, into a file.
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { DEVCAP, printTable, scratch, sideBySide, verdict } from './measure.ts';

const FRAMES = 2_000_000;
const GUIDE = 500_000;

const trace = join(scratch, 'emulated.pcapng');
const [run, copy] = await sideBySide(
  [
    [DEVCAP, 'capture', 'veth-emu', '--speed', '0', '--seed', '1', '-c', String(FRAMES), '-w', trace],
    ['dd', `if=${trace}`, `of=${trace}.copy`, 'bs=256k'],
  ],
  3,
);
const rate = FRAMES / run.seconds;
printTable(
  `veth-emu --speed 0: ${FRAMES} frames, ${(statSync(trace).size / 1e6).toFixed(0)} MB`,
  ['Frames a second', 'Times a copy of the file', 'Peak MB', `At least ${GUIDE}`],
  [[rate.toFixed(0), (run.seconds / copy.seconds).toFixed(1), run.peakMegabytes.toFixed(0), verdict(rate >= GUIDE)]],
);
