// Times a client's work on a bindfs mount: untraced, under devcap and under strace. It needs root.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DEVCAP, measure, median, printTable, scratch, verdict } from './measure.ts';

const ROUNDS = 3;
const FILES = 1000;

const WORKLOADS = {
  [`${FILES} files made, listed, renamed and removed`]: `mkdir mnt/d; touch mnt/d/{1..${FILES}}; ls -lR mnt; mv mnt/d mnt/e; rm -r mnt/e`,
  '256 MiB written and read': 'dd if=/dev/zero of=mnt/a bs=128k count=2048; dd if=mnt/a of=/dev/null bs=128k; rm mnt/a',
};
const TRACERS = {
  untraced: [],
  devcap: [DEVCAP, 'capture', 'fuse', '-w', 'trace.pcapng', '--'],
  // strace keeps 32 bytes of each transfer.
  'devcap --snaplen 32': [DEVCAP, 'capture', 'fuse', '--snaplen', '32', '-w', 'trace.pcapng', '--'],
  strace: ['strace', '-f', '-o', 'strace.txt'],
};

/** The client's seconds, and what the tracer said. */
async function timed(work: string, tracer: readonly string[]): Promise<{ seconds: number; said: string }> {
  const script = `set -e; rm -f trace.pcapng; "$@" bindfs -f -o big_writes src mnt & until mountpoint -q mnt; do sleep 0.05; done
    began=$EPOCHREALTIME; { ${work}; } >/dev/null 2>&1; echo $began $EPOCHREALTIME; umount mnt; wait $!`;
  writeFileSync(join(scratch, 'work.sh'), script);
  const { stdout, stderr } = await measure(['unshare', '--mount', 'bash', 'work.sh', ...tracer], { cwd: scratch });
  const [began, ended] = stdout.split(' ').map(Number);
  return { seconds: ended - began, said: stderr };
}

for (const folder of ['src', 'mnt']) mkdirSync(join(scratch, folder));
const rows: string[][] = [];
for (const [name, work] of Object.entries(WORKLOADS)) {
  const runs: { seconds: number; said: string }[][] = Object.keys(TRACERS).map(() => []);
  for (let round = 0; round < ROUNDS; round++) {
    for (const [index, tracer] of Object.values(TRACERS).entries()) runs[index].push(await timed(work, tracer));
  }
  const [plain, ours, short, peer] = runs.map((each) => median(each, ({ seconds }) => seconds).seconds);
  const dropped = Math.max(...runs[1].map(({ said }) => Number(/(\d+) dropped/.exec(said)?.[1])));
  rows.push([
    name,
    ...[plain, ours, short, peer].map((seconds) => `${seconds.toFixed(2)} s`),
    String(dropped),
    [ours, short].map((each) => `${(each / peer).toFixed(2)} of its time: ${verdict(each <= peer)}`).join('; '),
  ]);
}
printTable('A bindfs mount', ['Workload', ...Object.keys(TRACERS), 'Dropped', 'No slower than strace'], rows);
