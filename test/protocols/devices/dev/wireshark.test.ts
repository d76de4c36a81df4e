import { describe, expect, it } from 'vitest';
import { openTrace } from '../../../../src/library/index.ts';
import { dev } from '../../../../src/protocols/devices/dev/dev.ts';
import { requestNumber } from '../../../../src/protocols/devices/dev/driver.ts';
import { TIOCL } from '../../../../src/protocols/devices/dev/drivers/console.ts';
import { allIoctls, DRIVERS, ioctlsOf } from '../../../../src/protocols/devices/dev/drivers.ts';
import { DevFrameEncoder } from '../../../../src/protocols/devices/dev/encoder.ts';
import { IoctlCall, NO_BODY } from '../../../../src/protocols/devices/dev/ioctl-call.ts';
import { OpenCalls } from '../../../../src/protocols/devices/dev/pending.ts';
import { LAYOUTS } from '../../../../src/protocols/devices/structs/layout.ts';
import { Random } from '../../../../src/support/random.ts';
import { lacks } from '../../../support/needs.ts';
import { devcap, devcapFields } from '../../../support/run.ts';
import { scratchPath } from '../../../support/scratch.ts';
import { tshark, tsharkFields } from '../../../support/tshark.ts';
import { callOn, traceOf } from './calls.ts';

const RECORDING = { snaplen: 24, showSecrets: true };
const words = (...values: number[]) => Buffer.from(Int32Array.from(values).buffer);
/** How the arguments start that noise would seldom lead to a pointer in. */
const STARTS = {
  SG_IO: [-2, -3].map((direction) => words(83, direction, 0x0810, 9)),
  I2C_SMBUS: [words(1, 3)],
  CCISS_BIG_PASSTHRU: [words(0, 0, 0x8006)],
  TIOCLINUX: Object.values(TIOCL).map((code) => Buffer.of(code)),
};

/** Every ioctl on memory of noise, with bytes that are often zero so that counts and codes are often small. */
function noisyFrames() {
  const random = new Random(1);
  const encoder = new DevFrameEncoder(RECORDING);
  const frames: Buffer[] = [];
  const open = new OpenCalls();
  const noise = (length: number) =>
    Buffer.from(
      Uint8Array.from({ length: Math.min(length, 600) }, () =>
        random.chance(0.4) ? 0 : random.uint32() >>> random.pick([24, 30]),
      ),
    );
  const add = (call, sent, received) => {
    const outcome = {
      result: random.integer(0, 40),
      errno: random.chance(0.1) ? random.integer(1, 520) : 0,
      nanoseconds: random.uint32() * 7,
    };
    frames.push(Buffer.from(encoder.call(call, sent)));
    open.see(frames.at(-1), 0);
    const [pending] = open.giveUp(outcome.nanoseconds, 'the test ended');
    if (frames.length % 5 === 0) frames.push(Buffer.from(pending.bytes));
    frames.push(Buffer.from(encoder.result(call, outcome, received?.(outcome.errno !== 0))));
  };
  const control = (driver, layout, request: number, start = Buffer.alloc(0)) => {
    const memory = (address: bigint, length: number) =>
      address === 1n ? Buffer.concat([start, noise(length)]).subarray(0, length) : noise(length);
    const ioctl = new IoctlCall(
      driver,
      layout,
      request,
      start.length > 0 ? 1n : noise(8).readBigUInt64LE(),
      memory,
      RECORDING,
    );
    add(callOn(driver, { layout, ioctl }), ioctl.atEntry(), (failed) => ioctl.atExit(failed));
  };
  for (const [name, { request, takes, gives }] of allIoctls()) {
    const driver = DRIVERS.find((each) => ioctlsOf(each).some(([known]) => known === name));
    const starts = STARTS[name] ?? [undefined];
    for (const layout of takes || gives ? LAYOUTS : [random.pick(LAYOUTS)]) {
      for (const start of starts)
        control(driver, layout, requestNumber(request, layout) + (request.sized === 'any' ? 64 << 16 : 0), start);
    }
  }
  for (const driver of DRIVERS) {
    control(driver, LAYOUTS[0], (random.uint32() & 0xc01fffff) >>> 0);
    for (const op of ['open', 'read', 'write', 'seek', 'mmap']) {
      const details = {
        op,
        syscall: op,
        size: 40,
        offset: noise(8).readBigInt64LE(),
        flags: random.uint32(),
        protection: 3,
        link: op === 'open' && driver.isTerminal ? '/dev/link' : undefined,
        injected: op === 'write' && driver.isTerminal ? 'delay, EIO' : undefined,
        command: 'é\n"',
      };
      const body = random.chance(0.9) ? { bytes: noise(40) } : { ...NO_BODY, unseen: true };
      add(callOn(driver, details), op === 'write' ? body : undefined, op === 'read' ? () => body : undefined);
    }
  }
  // The tags before the header are Wireshark's to read, so the cuts spare them.
  const cut = frames
    .filter(() => random.chance(0.25))
    .map((bytes) => bytes.subarray(0, random.integer(bytes.readUInt16BE(22) + 29, bytes.length)));
  return [...frames, ...cut];
}

/** Compares each field of each frame, and gives the names of those that occurred. */
async function compare(trace: string) {
  const types = new Map(dev.fields.map(({ name, type }) => [name, type]));
  const flags = [...types.keys(), '_ws.lua.error'].flatMap((name) => ['-e', name]);
  const packets = JSON.parse(await tshark('-r', trace, '-2', '-T', 'json', ...flags));
  const plain = (name: string, value: unknown) => {
    const type = types.get(name);
    if (type === 'boolean') return ['1', 'True', 'true'].includes(String(value));
    if (type === 'bytes')
      return typeof value === 'string' ? value.replaceAll(':', '') : Buffer.from(value).toString('hex');
    return type === 'string' || !type ? value : BigInt(String(value).replace('.', ''));
  };
  const seen = new Set<string>();
  for await (const frame of openTrace(trace, { twoPass: true }).frames()) {
    const { layers } = packets[frame.number - 1]._source;
    const theirs = Object.entries(layers).map(([name, values]) => [name, values.map((value) => plain(name, value))]);
    const ours = [...types.keys()]
      .filter((name) => frame.has(name))
      .map((name) => [name, frame.all(name).map((value) => plain(name, value))]);
    expect(Object.fromEntries(theirs), `${frame.number}: ${frame.info}`).toEqual(Object.fromEntries(ours));
    for (const [name] of ours) seen.add(name);
  }
  return seen;
}

describe.skipIf(lacks('tshark'))('the Lua', () => {
  const emulated = async (...args: string[]) => {
    const trace = scratchPath();
    await devcap('capture', 'dev-emu', '--seed', '1', '--speed', '0', '-w', trace, ...args);
    return trace;
  };

  it('agrees with the evaluator on every field', async () => {
    const seen = new Set([...(await compare(traceOf(noisyFrames()))), ...(await compare(await emulated()))]);
    expect(dev.fields.map(({ name }) => name).filter((name) => !seen.has(name))).toEqual([]);
  });

  it('has the same columns, and takes the same names in filters', async () => {
    const trace = await emulated();
    const filter =
      `dev.errno == "ENOSPC" || dev.mtop.mt_op == "MTREW" || dev.mtget.mt_type == "MT_ISSCSI2" || dev.time > 1
      || dev.ioctl.subcommand == "INQUIRY" || dev.open.flags.access == "O_RDONLY" && dev.type == "call"`.replaceAll(
        '\n',
        '',
      );
    const numbers = await devcapFields(trace, ['frame.number'], filter);
    expect(numbers.length).toBeGreaterThan(30);
    expect(await tsharkFields(trace, ['frame.number'], filter)).toEqual(numbers);
    const squeezed = (text: string) => text.replace(/ +/g, ' ').replace(/^ ?(\d+) \S+/gm, '$1');
    expect(squeezed(await tshark('-r', trace))).toBe(squeezed((await devcap('filter', '-r', trace)).stdout));
  });

  it("hands SCSI to Wireshark's dissector, even a result alone", async () => {
    const trace = await emulated('-Y', 'dev.type == "result" && dev.ioctl.subcommand in {"INQUIRY", "READ_10"}');
    const rows = await tsharkFields(trace, [
      'dev.driver',
      'scsi.inquiry.product_id',
      'scsi_sbc.rdwr10.lba',
      'scsi.sns.ascascq',
    ]);
    // Wireshark 4.0 and 4.6 print a block's address in different bases.
    const texts = rows.map(
      ([driver, product, block, sense]) => `${driver} ${product} ${block && Number(block)} ${sense}`,
    );
    expect(texts.map((text) => text.replace(/[ ,]+/g, ' ').trim()).sort()).toEqual([
      'cciss 1048576 0x2100',
      'cciss LOGICAL VOLUME',
      'sd 0',
      'sd 1048576 0x2100',
      'sd EMULATED DISK',
      'st EMULATED TAPE',
    ]);
  });
});
