// The large traces that bench/filter.ts reads.
import { createHash } from 'node:crypto';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { TraceReader } from '../src/capfile/trace-reader.ts';
import { packagePath } from '../src/support/package.ts';
import { DEVCAP, measure, scratch } from './measure.ts';
import { writeTlsTrace } from './tls-trace.ts';

const GENERATOR = packagePath('..', 'shared', 'tools', 'make-trace.mjs');

/** Makes each trace once: from the given one (repeated if it is too short), else the generator, else the emulator. */
export class TraceStore {
  readonly origin: string;

  constructor(private readonly given?: string) {
    this.origin = given ?? (existsSync(GENERATOR) ? 'public captures, repeated with new addresses' : 'veth-emu');
  }

  async get(frames: number, format: 'pcap' | 'pcapng'): Promise<string> {
    const path = join(scratch, `${frames}.${format}`);
    if (existsSync(path)) return path;
    if (format === 'pcapng') await measure([DEVCAP, 'filter', '-r', await this.get(frames, 'pcap'), '-w', path]);
    else await measure(await this.recipe(frames, path));
    return path;
  }

  /** Long transfers with a little loss. */
  async bulk(frames: number): Promise<string> {
    const path = join(scratch, `bulk-${frames}.pcapng`);
    const scenario = ['--scenario', 'bulk', '--loss', '1', '--seed', '3', '--speed', '0'];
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

  private async recipe(frames: number, path: string): Promise<string[]> {
    const { given } = this;
    const rest = ['-c', String(frames), '-w', path];
    if (given !== undefined) {
      const held = Number((await measure([DEVCAP, 'filter', '-r', given, '--count'])).stdout);
      const inputs = Array.from({ length: Math.ceil(frames / held) }, () => ['-r', given]);
      return [DEVCAP, 'filter', ...inputs.flat(), ...rest];
    }
    if (existsSync(GENERATOR)) return [process.execPath, GENERATOR, String(frames), path];
    return [DEVCAP, 'capture', 'veth-emu', '--speed', '0', '--seed', '1', '--loss', '1', ...rest];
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
