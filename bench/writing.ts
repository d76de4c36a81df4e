// Writing the same frames to a pcap file with devcap's writer and with the pcap-writer package, each in its own process.
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { createEncoder } from '../src/capfile/encoder.ts';
import { Frame, LinkType } from '../src/capfile/frame.ts';
import { TraceReader } from '../src/capfile/trace-reader.ts';
import { createTraceFile } from '../src/output/open-output.ts';
import { measure, printTable, scratch } from './measure.ts';

const FRAMES = 300_000;
const START_SECONDS = 1_700_000_000;
const PAYLOADS = [60, 98, 342, 1514].map((length) => Buffer.alloc(length, length));

interface PcapWriter {
  writePacket(packet: Buffer, microseconds: number): void;
  close(done: () => void): void;
}

/** Frame `n` comes `n` microseconds after the start. */
const WRITERS: Readonly<Record<string, (path: string) => Promise<unknown>>> = {
  devcap(path) {
    const output = createTraceFile(path);
    const encoder = createEncoder('pcap', output.buffer);
    const frame = Object.assign(new Frame(), { seconds: START_SECONDS });
    encoder.begin([frame.interface]);
    for (let n = 0; n < FRAMES; n++) {
      frame.setBytes(PAYLOADS[n % PAYLOADS.length]);
      frame.nanoseconds = 1000 * n;
      encoder.frame(frame);
      output.commit();
    }
    return output.close();
  },
  'pcap-writer'(path) {
    const writer: PcapWriter = createRequire(import.meta.url)('pcap-writer').createPcapWriter(
      path,
      65_535,
      LinkType.ethernet,
    );
    for (let n = 0; n < FRAMES; n++) writer.writePacket(PAYLOADS[n % PAYLOADS.length], START_SECONDS * 1e6 + n);
    return new Promise<void>((resolve) => writer.close(resolve));
  },
};

async function wrongTimes(path: string): Promise<number> {
  const reader = new TraceReader([path]);
  const { frame } = reader;
  let right = 0;
  const visit = (): boolean => {
    if (frame.seconds === START_SECONDS && frame.nanoseconds === 1000 * (frame.number - 1)) right++;
    return true;
  };
  while (await reader.readBatch(visit));
  return FRAMES - right;
}

const [name, target] = process.argv.slice(2);
if (target) {
  // Only the writing is timed, since loading TypeScript would be most of devcap's time.
  const before = process.cpuUsage();
  await WRITERS[name](target);
  const { user, system } = process.cpuUsage(before);
  console.log((user + system) / 1e6);
} else {
  const runs = [];
  for (const writer of Object.keys(WRITERS)) {
    const path = join(scratch, `${writer}.pcap`);
    const { stdout, peakMegabytes } = await measure([
      process.execPath,
      ...process.execArgv,
      process.argv[1],
      writer,
      path,
    ]);
    runs.push({ writer, seconds: Number(stdout), peakMegabytes, wrong: await wrongTimes(path) });
  }
  const baseline = runs[runs.length - 1].seconds;
  printTable(
    `Writing ${FRAMES} frames to a pcap file`,
    ['Writer', 'CPU seconds', "Times pcap-writer's speed", 'Peak MB', 'Wrong timestamps'],
    runs.map(({ writer, seconds, peakMegabytes, wrong }) => [
      writer,
      seconds.toFixed(2),
      (baseline / seconds).toFixed(1),
      peakMegabytes.toFixed(0),
      `${wrong}`,
    ]),
  );
}
