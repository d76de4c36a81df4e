import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Link } from '../../../../src/sources/network/emulated/link.ts';
import { Network } from '../../../../src/sources/network/emulated/network.ts';
import { startScenario } from '../../../../src/sources/network/emulated/scenarios.ts';
import { MILLISECOND, Scheduler, SECOND, Timer } from '../../../../src/sources/network/emulated/scheduler.ts';
import { vethEmu } from '../../../../src/sources/network/emulated/source.ts';
import { Random } from '../../../../src/support/random.ts';

const PORTS = Array.from({ length: 0x10000 }, (_, port) => port);

function pair(seed: number, loss: number, latency: number, record = () => {}) {
  const impairment = { loss: loss / 100, latency: latency * MILLISECOND };
  return new Link(new Scheduler(), new Random(seed), impairment, { record, carrierChanged: () => {} });
}

test('timers fire in the order of their times, and stopped ones never', () => {
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.nat(50), fc.nat(50), fc.boolean()), { maxLength: 60 }), (plans) => {
      const scheduler = new Scheduler();
      const fired: number[] = [];
      const timers = plans.map(() => new Timer(scheduler, () => fired.push(scheduler.now)));
      for (const [index, [first]] of plans.entries()) timers[index].start(first);
      for (const [index, [, second, keep]] of plans.entries())
        keep ? timers[index].start(second) : timers[index].stop();
      const expected = plans.filter(([, , keep]) => keep).map(([, second]) => second);
      for (const _ of expected) scheduler.step();
      expect(fired).toEqual(expected.sort((a, b) => a - b));
    }),
  );
});

test('TCP delivers the bytes that were written, in order, and both ends let go', () => {
  const data = Buffer.from(Array.from({ length: 60_000 }, (_, index) => index % 251));
  fc.assert(
    fc.property(fc.nat(), fc.nat(10), fc.nat(100), fc.nat(data.length), (seed, loss, latency, size) => {
      const link = pair(seed, loss, latency);
      const { client, server } = new Network(link).untagged;
      const received: Buffer[] = [];
      server.tcp.listeners.set(7, () => ({
        onData: (bytes, start, end) => received.push(Buffer.from(bytes.subarray(start, end))),
      }));
      client.tcp.connect(server.ipv4, 7, (connection) => ({
        onOpen: () => {
          connection.write(data.subarray(0, size));
          connection.close();
        },
        onData: () => {},
      }));
      link.scheduler.after(1000 * SECOND, () => {});
      while (link.scheduler.now < 1000 * SECOND) link.scheduler.step();
      expect(Buffer.concat(received).equals(data.subarray(0, size))).toBe(true);
      expect(PORTS.filter((port) => client.tcp.connections.get(port) ?? server.tcp.connections.get(port))).toEqual([]);
    }),
  );
});

test('no scenario stalls, whatever the link does', () => {
  const scenario = fc.constantFrom(...vethEmu.options.scenario.choices.map(({ value }) => value));
  const latency = fc.constantFrom(0, 30, 600, 10_000);
  fc.assert(
    fc.property(scenario, fc.nat(), fc.nat(100), latency, (name, seed, loss, delay) => {
      let frames = 0;
      const link = pair(seed, loss, delay, () => frames++);
      startScenario(name, link);
      for (let events = 0; events < 200_000 && frames < 1000; events++) link.scheduler.step();
      expect(frames).toBeGreaterThanOrEqual(1000);
    }),
    { numRuns: 200 },
  );
});
