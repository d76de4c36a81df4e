// The large traces that bench/filter.ts reads.
import { createHash } from 'node:crypto';
import { appendFileSync, existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ChunkBuffer } from '../src/capfile/chunk-buffer.ts';
import { createEncoder } from '../src/capfile/encoder.ts';
import { Frame } from '../src/capfile/frame.ts';
import { TraceReader } from '../src/capfile/trace-reader.ts';
import { START_SECONDS } from '../test/protocols/kit/craft.ts';
import { DEVCAP, measure, scratch } from './measure.ts';
import { officeTraffic, PERIOD_SECONDS } from './office-traffic.ts';
import { writeTlsTrace } from './tls-trace.ts';

/** Repeats the office's traffic, each time with new clients. */
function writeMixedTrace(frames: number, path: string): void {
  const [traffic, frame, buffer] = [officeTraffic(), new Frame(), new ChunkBuffer()];
  const encoder = createEncoder('pcap', buffer);
  encoder.begin([frame.interface]);
  for (let period = 0; period * traffic.length < frames; period++) {
    for (const { seconds, bytes, length, clientAt } of traffic.slice(0, frames - period * traffic.length)) {
      frame.setBytes(bytes);
      frame.length = length;
      frame.seconds = START_SECONDS + period * PERIOD_SECONDS + Math.floor(seconds);
      frame.nanoseconds = Math.floor((seconds % 1) * 1e9);
      encoder.frame(frame);
      if (clientAt === undefined) continue;
      // What one half of the address gains the other loses, so every checksum still holds.
      const at = buffer.length - bytes.length + clientAt;
      buffer.view.setUint16(at, buffer.view.getUint16(at) + period);
      buffer.view.setUint16(at + 2, buffer.view.getUint16(at + 2) - period);
    }
    appendFileSync(path, buffer.chunk.bytes);
    buffer.clear();
  }
}

async function repeat(trace: string, frames: number, path: string): Promise<void> {
  const held = Number((await measure([DEVCAP, 'filter', '-r', trace, '--count'])).stdout);
  const inputs = Array.from({ length: Math.ceil(frames / held) }, () => ['-r', trace]);
  await measure([DEVCAP, 'filter', ...inputs.flat(), '-c', String(frames), '-w', path]);
}

/** Makes each trace once. A given one takes the place of the mixed trace, and is repeated if it is too short. */
export class TraceStore {
  constructor(private readonly given?: string) {}

  async get(frames: number, format: 'pcap' | 'pcapng'): Promise<string> {
    const path = join(scratch, `${frames}.${format}`);
    if (existsSync(path)) return path;
    if (format === 'pcapng') await measure([DEVCAP, 'filter', '-r', await this.get(frames, 'pcap'), '-w', path]);
    else if (this.given === undefined) writeMixedTrace(frames, path);
    else await repeat(this.given, frames, path);
    return path;
  }

  /** Long transfers with a little loss. */
  async bulk(frames: number): Promise<string> {
    const path = join(scratch, `bulk-${frames}.pcapng`);
    const scenario = ['--scenario', 'bulk', '--loss', '2', '--seed', '3', '--speed', '0'];
    if (!existsSync(path))
      await measure([DEVCAP, 'capture', 'veth-emu', ...scenario, '-c', String(frames), '-w', path]);
    return path;
  }

  /** A scan: one SYN from each of so many addresses, as raw IP. */
  syns(count: number): string {
    const path = join(scratch, `syns-${count}.pcap`);
    const header = Buffer.from('a1b2c3d40002000400000000000000000000ffff00000065', 'hex');
    const ip = '45000028000000004006000000000000c0000201';
    const record = Buffer.from(`00000001000000000000002800000028${ip}9c40005000000001000000005002ffff00000000`, 'hex');
    const records = Buffer.alloc(count * record.length, record);
    for (let index = 0; index < count; index++) records.writeUInt32BE(0x0a00_0000 + index, index * record.length + 28);
    writeFileSync(path, Buffer.concat([header, records]));
    return path;
  }
}

/** A pcap that is all TLS on port 443, with HTTP/2 and gRPC inside, and the key log that decrypts it. */
export async function tlsTrace(frames: number): Promise<{ path: string; keyLog: string }> {
  const [path, keyLog] = ['pcap', 'keys'].map((ending) => join(scratch, `tls-${frames}.${ending}`));
  if (!existsSync(path)) await writeTlsTrace(frames, path, keyLog);
  return { path, keyLog };
}

/** A hash of each frame's bytes and microsecond, whatever the file's format. */
export async function digestOfFrames(path: string): Promise<string> {
  const [reader, hash] = [new TraceReader([path]), createHash('sha1')];
  const visit = (): boolean => {
    hash.update(`${reader.frame.time / 1000n} `).update(reader.frame.data);
    return true;
  };
  while (await reader.readBatch(visit));
  if (reader.fault) throw reader.fault;
  return hash.digest('hex');
}
