import { closeSync, openSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, beforeEach, describe, expect, it } from 'vitest';
import { Frame } from '../../src/capfile/frame.ts';
import { FrameBatch } from '../../src/capfile/frame-batch.ts';
import { keepBytes, PacketRing } from '../../src/linux/packet-ring.ts';
import { lab, numbered, numberOf, range, useLab } from '../sources/network/live/support.ts';
import { LAB_NEEDS, numberedFrame } from '../support/namespaces.ts';
import { lacks } from '../support/needs.ts';
import { until } from '../support/run.ts';

/** How far before an Ethernet frame the kernel writes these. */
const MARKS = { status: 68, family: 40 };

describe.skipIf(lacks(...LAB_NEEDS))('a ring', () => {
  let ring: PacketRing;
  useLab();
  beforeEach(async () => {
    await lab.addPair(['near'], ['far']);
    const namespace = openSync(lab.namespacePath(), 'r');
    ring = await PacketRing.open(namespace, 1, keepBytes(2000), false).finally(() => closeSync(namespace));
    ring.bind(Number.parseInt(await lab.ip(undefined, 'link', 'show', 'near'), 10));
  });
  afterEach(() => ring.close());

  /** The numbers of at least so many frames. */
  async function take(count: number) {
    const batch = new FrameBatch(ring.bytes.buffer);
    const numbers: number[] = [];
    await until(() => {
      while (ring.ready()) {
        ring.read(Number.POSITIVE_INFINITY, 0, 10_000, 2000, batch);
        batch.forEach({ linkType: 1 }, new Frame(), (frame) => numbers.push(numberOf(frame)));
      }
      return numbers.length >= count;
    });
    return numbers;
  }

  it('gives each frame once, from blocks that are open or full, lap after lap', async () => {
    for (let first = 0, count = 1; first < 6000; first += count, count = (count * 7) % 601) {
      await lab.send(
        ['far'],
        range(count, first).map((number) => numberedFrame(number, 60 + (number % 1400))),
      );
      expect(await take(count)).toEqual(range(count, first));
    }
    expect(ring.takeDrops()).toBe(0);
  });

  it.each(Object.entries(MARKS))('holds back a frame whose %s the kernel has yet to write', async (_, distance) => {
    await lab.send(['far'], numbered(3));
    const at = ring.bytes.indexOf(numberedFrame(1)) - distance;
    const mark = ring.bytes[at];
    ring.bytes[at] = 0;
    expect(await take(1)).toEqual([0]);
    await sleep(10);
    expect([ring.ready(), ring.isEmpty]).toEqual([false, false]);
    ring.bytes[at] = mark;
    expect(await take(2)).toEqual([1, 2]);
  });
});
