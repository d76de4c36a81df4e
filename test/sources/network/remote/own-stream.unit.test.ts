import { expect, it } from 'vitest';
import { Frame } from '../../../../src/capfile/frame.ts';
import { OwnStreamProbe } from '../../../../src/sources/network/remote/own-stream.ts';
import { Random } from '../../../../src/support/random.ts';
import { ethIp, ethIp6, tcp } from '../../../protocols/kit/craft.ts';
import { until } from '../../../support/run.ts';

async function probed() {
  const lengths: number[] = [];
  const probe = new OwnStreamProbe(
    (line) => lengths.push(line.length),
    () => 0,
  );
  const see = (time: number, length: number, port = 22, wrap = ethIp) => {
    const frame = new Frame();
    frame.setBytes(wrap(6, tcp(40_000, port, { flags: 'A', seq: 1 })));
    frame.length = length;
    return probe.portIn(frame, time);
  };
  see(0, 66);
  await until(() => lengths.length === 9);
  return { lengths, see };
}

it('knows its probes among other traffic, padded and captured twice, and takes nothing else for them', async () => {
  const { lengths, see } = await probed();
  const random = new Random(1);
  const busy = Array.from({ length: 2000 }, (_, index) => see(index, random.integer(300, 1500), 443));
  const late = lengths.map((length, index) => see(60_000 + 150 * index, length + 100));
  const uneven = lengths.map((length, index) => see(150 * index, length + 100 + 20 * index, 80));
  expect([...busy, ...late, ...uneven].filter(Boolean)).toEqual([]);
  const found = lengths.map((length, index) => {
    const [time, padded] = [150 * index, length + 120 + 8 * (index % 2)];
    see(time - 1, 110, 2222, ethIp6);
    see(time - 1, 900, 443);
    return see(time, padded, 2222, ethIp6) ?? see(time, padded, 2222, ethIp6);
  });
  expect(found).toEqual([...Array(8).fill(undefined), 2222]);
});

it('knows repeated probes of which most are lost, and many share their packet', async () => {
  const { lengths, see } = await probed();
  const random = new Random(1);
  const found = lengths.flatMap((length, step) =>
    [72, 0, 36, 0, 108].map((company, index) =>
      see(150 * step + 25 * index + random.integer(0, 9), length + 110 + company),
    ),
  );
  expect(found.find(Boolean)).toBe(22);
});
