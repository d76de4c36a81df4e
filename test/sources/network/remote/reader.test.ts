import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { startDumpcap } from '../../../../src/sources/network/live/taps/dumpcap.ts';
import { Merger } from '../../../../src/sources/network/live/taps/merger.ts';
import { PipeTap } from '../../../../src/sources/network/live/taps/pipe-tap.ts';
import { tapClock } from '../../../../src/sources/network/live/taps/tap.ts';
import { until } from '../../../support/run.ts';
import { be, file, le, START_SECONDS } from '../../../support/trace-bytes.ts';
import {
  advance,
  capturing,
  HOUR,
  Host,
  launch,
  PLAYER,
  Player,
  record,
  recordingSink,
  standIns,
  stepHere,
  trueTime,
} from './support.ts';

vi.mock('../../../../src/lifetime/clock.ts', () => import('./clock.ts'));

const TEXTS = ['a', 'second', 'the third'];
const statistics = (order, id: number, drops: number) =>
  order.block(5, order.u32(id), order.u64(0), order.option(4, order.u64(99)), order.option(5, order.u64(drops)));
const pcap = (order) => [order.pcapHeader(), ...TEXTS.map((text) => order.pcapRecord(text, START_SECONDS))];
const pcapng = (order) => [
  file(order.section(), order.iface()),
  ...TEXTS.map((text) => order.packet(text, { ticks: BigInt(START_SECONDS) * 1_000_000n })),
];
const DAMAGED = {
  pcap: [file(...pcap(le), le.u64(0), le.u32(1 << 30), le.u32(1), ...pcap(le).slice(1)), 'a frame claims'],
  pcapng: [file(...pcapng(le), le.u32(6), le.u32(3), le.u32(3), ...pcapng(le).slice(1)), 'a block claims 3 bytes'],
} as const;

async function readAll(chunks: Uint8Array[], stderr: string[] = []) {
  const seen = { texts: [], drops: [], why: undefined };
  class Reader extends PipeTap {
    accept = () => true;
    write = () => seen.texts.push(Buffer.from(this.frame.data).toString());
    dropped = (count, { id = 0 }) => seen.drops.push([id, count]);
    close = () => Object.assign(seen, { why: this.damage });
    finish = async () => this.countLastDrops(stderr);
  }
  const tap = new Reader(chunks.values());
  if (!(await tap.begin())) return seen;
  while (!tap.ended) {
    if (tap.ready()) tap.deliver(undefined, undefined, Number.POSITIVE_INFINITY);
    else await new Promise((onChange) => Object.assign(tap, { onChange }));
  }
  return seen;
}

const splits = (bytes: Buffer) => [
  ...Array.from(bytes, (_, at) => [bytes.subarray(0, at), bytes.subarray(at)]),
  Array.from(bytes, (byte) => Uint8Array.of(byte)),
];

describe('the reader', () => {
  it.each([
    ['pcap', pcap(le), []],
    ['big-endian pcap', pcap(be), []],
    ['pcapng', [...pcapng(le), statistics(le, 0, 7)], [[0, 7]]],
    ['big-endian pcapng', [...pcapng(be), statistics(be, 0, 7)], [[0, 7]]],
  ])('reads %s, split at any byte', async (_, parts, drops) => {
    for (const chunks of splits(file(...parts))) expect(await readAll(chunks)).toEqual({ texts: TEXTS, drops });
  });

  it.each([pcap, pcapng])('gives the whole frames of a stream that ends at any byte (%#)', async (format) => {
    const parts = format(le);
    const bytes = file(...parts);
    for (let end = 0; end < bytes.length; end++) {
      const texts = TEXTS.filter((_, index) => file(...parts.slice(0, index + 2)).length <= end);
      expect(await readAll([bytes.subarray(0, end)])).toEqual({ texts, drops: [] });
    }
  });

  it.each(Object.values(DAMAGED))('gives the frames before damage, and none after (%#)', async (bytes, why) => {
    for (const chunks of splits(bytes)) {
      expect(await readAll(chunks)).toEqual({ texts: TEXTS, drops: [], why: expect.stringContaining(why) });
    }
  });

  it('counts each drop once, on its interface', async () => {
    const blocks = [statistics(le, 1, 2), statistics(le, 0, 3), statistics(le, 1, 7), statistics(le, 9, 1)];
    const stderr = ["Packets received/dropped on interface 'eth0': 3/4 (pcap:3/dumpcap:1/flushed:0/ps_ifdrop:0)"];
    const { drops } = await readAll([...pcapng(le), le.iface(), ...blocks], stderr);
    expect(drops.join(' ')).toBe('1,2 0,3 1,5 0,1');
  });

  it.each([
    ['1 packet dropped by kernel', [[0, 1]]],
    ['12 packets dropped by kernel', [[0, 12]]],
    ['12 packets dropped by interface', []],
  ])('takes "%s" for %j', async (line, drops) => {
    expect((await readAll(pcap(le), ['3 packets captured', line])).drops).toEqual(drops);
  });
});

describe('a far stream', () => {
  it.each(Object.values(DAMAGED))('is lost when it is damaged (%#)', async (head, why) => {
    const { sink, done } = launch([new Host('a', 0, [{ head }])]);
    expect(await done).toEqual({ code: 3, message: expect.stringContaining(`lost: its stream is damaged: ${why}`) });
    expect(sink.texts).toEqual(TEXTS);
  });

  it('must be a capture', async () => {
    const { done } = launch([new Host('a', 0, [{ head: Buffer.from('This account is currently not available.') }])]);
    expect(await done).toEqual({ code: 3, message: 'a: what came back is not a capture' });
  });

  it("counts tcpdump's drops at the stop", async () => {
    const host = new Host('a');
    const { sink, done } = await capturing([host]);
    host.player.says('5 packets dropped by kernel');
    sink.stop();
    advance(2000);
    expect([await done, sink.drops]).toEqual([{ code: 0 }, [['a/any', 5]]]);
  });

  it("has a far devcap's interfaces and their drops, and ends with it", async () => {
    const head = file(...pcapng(le), le.iface(1, 0, le.option(2, '/dev/ttyUSB0')), statistics(le, 1, 4));
    const host = new Host('a', 0, [{ head }]);
    const { sink, done } = launch([host], { run: ['serial'] });
    await sink.has(3);
    host.player.end();
    expect([await done, sink.texts, sink.drops]).toEqual([{ code: 0 }, TEXTS, [['a/ttyUSB0', 4]]]);
  });
});

describe('a local dumpcap', () => {
  async function start(head: Uint8Array, script = PLAYER) {
    const player = new Player(head);
    vi.stubEnv('PATH', `${standIns({ dumpcap: script })}:${process.env.PATH}`).stubEnv('FAR', player.folder);
    onTestFinished(() => {
      player.end();
      vi.unstubAllEnvs();
    });
    const tap = await startDumpcap({ name: 'none0' }, { snaplen: 100, bufferMebibytes: 2 });
    return { tap, player };
  }

  function merge(...taps) {
    const sink = recordingSink();
    const merger = new Merger(sink, () => {}, expect.unreachable);
    for (const tap of taps) merger.add({ tap, captureInterface: { linkType: 1 } });
    onTestFinished(() => {
      for (const tap of taps) tap.close();
    });
    return sink;
  }

  it.each([
    ['pcap', pcap(le)],
    ['pcapng', [...pcapng(le), statistics(le, 0, 2)]],
  ])('may write %s, and tells its drops at the stop', async (_, parts) => {
    const { tap, player } = await start(file(...parts));
    const sink = merge(tap);
    player.says("Packets received/dropped on interface 'none0': 3/2 (pcap:2/dumpcap:0/flushed:0/ps_ifdrop:0)");
    await sink.has(3);
    tap.stop();
    await until(() => tap.ended);
    expect([sink.texts, tap.takeDrops(), tap.takeDrops(), tap.failure]).toEqual([TEXTS, 2, 0, undefined]);
  });

  it.each(Object.values(DAMAGED))('fails when its stream is damaged (%#)', async (bytes, why) => {
    const { tap } = await start(bytes);
    const sink = merge(tap);
    await until(() => tap.ended);
    expect([sink.texts, tap.failure]).toEqual([TEXTS, expect.stringContaining(`its stream is damaged: ${why}`)]);
  });

  it.each([
    ['echo "dumpcap: There is no device named none0." >&2; exit 1', 'There is no device named none0'],
    ['exit 4', 'it ended with exit code 4'],
  ])('says why `%s` does not start', async (script, why) => {
    await expect(start(file(), script)).rejects.toThrow(`dumpcap cannot capture on none0: ${why}`);
  });

  it.each([HOUR, -HOUR])('is merged in order, and holds nothing back, across a step of %i ms', async (step) => {
    const [one, two] = [await start(le.pcapHeader()), await start(le.pcapHeader())];
    const sink = merge(one.tap, two.tap);
    await until(() => !one.tap.ready() && !two.tap.ready());
    stepHere(step);
    tapClock.read();
    advance(100);
    one.player.write(record('later', trueTime() + step));
    await until(() => one.tap.ready() || sink.texts.length);
    two.player.write(record('earlier', trueTime() + step - 10));
    await sink.has(1);
    advance(700);
    expect(await sink.has(2)).toEqual(['earlier', 'later']);
  });
});
