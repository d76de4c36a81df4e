// How soon dev-emu --from starts its command, with recordings of 100 MB.
import { statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DEVCAP, measure, printTable, scratch, sideBySide, verdict } from './measure.ts';

const [TRACE_BYTES, MOST_SECONDS, MOST_MEGABYTES] = [100e6, 2, 300];
const SAMPLE_FRAMES = 20_000;

function script(name: string, lines: readonly string[]): string[] {
  const path = join(scratch, name);
  writeFileSync(path, lines.join('\n'));
  return ['--script', path];
}

const SECTORS = Array.from(
  { length: 2048 },
  (_, sector) => `write 512 at ${512 * sector}\nread 512 at ${512 * sector}`,
);
const WORKLOADS = {
  'Every scenario': [],
  'Sectors of a disk': script('disk', ['open /dev/sda', ...SECTORS]),
  'Records of a tape': script('tape', ['open /dev/st0', ...Array(100).fill('write 10K')]),
};

const rows: string[][] = [];
for (const [name, calls] of Object.entries(WORKLOADS)) {
  const trace = join(scratch, 'recording.pcapng');
  const record = async (frames: number): Promise<number> => {
    const limits = ['--speed', '0', '--seed', '1', '--rounds', '0', '-c', String(frames)];
    await measure([DEVCAP, 'capture', 'dev-emu', ...calls, ...limits, '-w', trace]);
    return statSync(trace).size;
  };
  const frames = 2 * Math.ceil((SAMPLE_FRAMES * TRACE_BYTES) / (await record(SAMPLE_FRAMES)) / 2);
  const size = await record(frames);
  // The command reports the peak memory of its tracer and of devcap, in kB.
  const peaks = `tracer=$(awk '/^TracerPid/ {print $2}' /proc/self/status)
    awk '/^VmHWM/ {sum += $2} END {print sum}' /proc/$tracer/status /proc/$(awk '/^PPid/ {print $2}' /proc/$tracer/status)/status`;
  const command = [DEVCAP, 'capture', 'dev-emu', '--from', trace, '-w', '/dev/null', '--', 'sh', '-c', peaks];
  const [{ seconds, stdout }] = await sideBySide([command], 3);
  const megabytes = (Number(stdout) * 1024) / 1e6;
  const result = verdict(seconds <= MOST_SECONDS && megabytes > 0 && megabytes < MOST_MEGABYTES);
  rows.push([name, String(frames), (size / 1e6).toFixed(0), seconds.toFixed(2), megabytes.toFixed(0), result]);
}
printTable(
  'dev-emu --from, to the end of a short command',
  ['Recording', 'Frames', 'MB', 'Seconds', 'Peak MB of both processes', `${MOST_SECONDS} s and ${MOST_MEGABYTES} MB`],
  rows,
);
