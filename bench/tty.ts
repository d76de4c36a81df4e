// Records 200 MB of coloured output beside util-linux's script, and checks that every byte is in the trace.
import { createHash } from 'node:crypto';
import { closeSync, openSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { TraceReader } from '../src/capfile/trace-reader.ts';
import { findField, readField } from '../src/dissection/catalogue.ts';
import { Dissector } from '../src/dissection/dissector.ts';
import { DEVCAP, printTable, scratch, sideBySide, verdict } from './measure.ts';

const BYTES = 200e6;
const ROUNDS = 5;
const LEAST_SPEED_RATIO = 0.9;
const MOST_MEGABYTES = 150;

/** Writes a coloured log, and gives the digest of what a terminal makes of it. */
function writeLog(path: string): string {
  const lines = Array.from(
    { length: 10_000 },
    (_, index) =>
      `\x1b[1;3${index % 8}m[${index}]\x1b[0m compiling \x1b[38;5;${index % 256}msrc/módulo-${index}.c\x1b[m ✓\n`,
  );
  const block = Buffer.from(lines.join(''));
  const shown = Buffer.from(lines.join('').replaceAll('\n', '\r\n'));
  const digest = createHash('sha256');
  const fd = openSync(path, 'w');
  for (let written = 0; written < BYTES; written += writeSync(fd, block)) digest.update(shown);
  closeSync(fd);
  return digest.digest('hex');
}

async function digestOfData(trace: string): Promise<string> {
  const field = findField('tty.data');
  if (!field) throw new Error('tty.data is missing');
  const dissector = new Dissector({ fields: [field] });
  const reader = new TraceReader([trace]);
  const digest = createHash('sha256');
  const take = (): boolean => {
    dissector.dissect(reader.frame);
    for (const data of readField(field, dissector.packet)) digest.update(data as Uint8Array);
    return true;
  };
  while (await reader.readBatch(take));
  return digest.digest('hex');
}

const [log, trace, typescript] = ['log', 'trace.pcapng', 'typescript'].map((name) => join(scratch, name));
const expected = writeLog(log);
const [ours, peer] = await sideBySide(
  [
    [DEVCAP, 'capture', 'tty', '-q', '-w', trace, '--', 'cat', log],
    ['script', '-q', '-c', `cat '${log}'`, typescript],
  ],
  ROUNDS,
  { stdio: ['ignore', 'ignore', 'pipe'] },
);
const ratio = peer.seconds / ours.seconds;

printTable(
  `${BYTES / 1e6} MB of coloured output through a pty`,
  ['Recorder', 'Seconds', 'CPU seconds', 'Peak MB'],
  Object.entries({ devcap: ours, script: peer }).map(([name, { seconds, cpuSeconds, peakMegabytes }]) => [
    name,
    seconds.toFixed(2),
    cpuSeconds.toFixed(2),
    peakMegabytes.toFixed(0),
  ]),
);
printTable(
  'Targets',
  ['Target', 'Result'],
  [
    [`at least ${LEAST_SPEED_RATIO} of script's speed`, `${ratio.toFixed(2)}: ${verdict(ratio >= LEAST_SPEED_RATIO)}`],
    [`under ${MOST_MEGABYTES} MB`, verdict(ours.peakMegabytes < MOST_MEGABYTES)],
    ['every byte in the trace', verdict((await digestOfData(trace)) === expected)],
  ],
);
