import { beforeEach, describe, expect, it, vi } from 'vitest';
import { until } from '../../../support/run.ts';
import { advance, capturing, Host, launch, trueTime } from './support.ts';

vi.mock('../../../../src/lifetime/clock.ts', () => import('./clock.ts'));
// Only the wait before a reconnection has a signal. It is noted, and not waited out.
const retries = vi.hoisted((): number[] => []);
vi.mock('node:timers/promises', async (original) => {
  const { setTimeout } = await original();
  return {
    setTimeout: (ms, value, options) => setTimeout(options?.signal && retries.push(ms) ? 1 : ms, value, options),
  };
});
beforeEach(() => void retries.splice(0));

const DOWN = { transport: 'Connection refused' };
const NO_DEVICE = { tcpdump: 'tcpdump: eth9: No such device exists' };
const follow = true;
const iso = (time: number) => new Date(time).toISOString();

async function lose(host: Host) {
  const { length } = host.streams;
  host.player.says('tcpdump: pcap_loop: The interface went down');
  host.player.end(1);
  await until(() => host.streams.length > length);
}

describe('with --follow', () => {
  it('goes on with the same interface, and records the gap', async () => {
    const host = new Host('a', 0, [{}, DOWN, DOWN]);
    const { sink, done } = await capturing([host], { follow });
    const [from, to] = [iso(trueTime() - 300), iso(trueTime())];
    host.send({ one: 300 });
    await sink.has(1);
    await lose(host);
    host.send({ two: 0 });
    await sink.has(2);
    sink.stop();
    advance(2000);
    expect([await done, sink.interfaces.length]).toEqual([{ code: 0 }, 1]);
    expect(sink.frames[1].interface).toBe(sink.frames[0].interface);
    expect(sink.comments).toEqual([
      `Not seen: a: lost: the device has gone; any frames after ${from}, and its count of drops, are missing; trying again`,
      'Not seen: a: Connection refused; trying again',
      `Not seen: a: reconnected; nothing was captured from ${from} to ${to}`,
    ]);
  });

  it('backs off, and starts afresh only after a connection that has lasted', async () => {
    const host = new Host('a', 0, Array(6).fill(DOWN));
    await capturing([host], { follow });
    await lose(host);
    advance(8001);
    await lose(host);
    expect(retries).toEqual([500, 1000, 2000, 4000, 8000, 8000, 8000, 500]);
  });

  it.each([
    [{ transport: 'Permission denied' }, 3, 'the login was refused'],
    [{ transport: 'pod not found' }, 3, 'the pod has gone'],
    [{ transport: 'no tcpdump' }, 3, 'it has no tcpdump'],
    [NO_DEVICE, 3, 'there is no such device; check --device'],
    [{ tcpdump: 'tcpdump: syntax error' }, 2, 'bad capture filter: syntax error; see pcap-filter(7), or use -Y'],
  ])('does not try again after %j at the start', async (attempt, code, message) => {
    const host = new Host('a', 0, [attempt, { transport: 'Permission denied' }]);
    expect([await launch([host], { follow }).done, host.connections]).toEqual([{ code, message: `a: ${message}` }, 1]);
  });

  it.each(['Permission denied', 'pod not found'])('outlasts a missing device or tool, but not "%s"', async (last) => {
    const host = new Host('a', 0, [{}, NO_DEVICE, { transport: 'no tcpdump' }, { transport: last }, NO_DEVICE]);
    const { done } = await capturing([host], { follow });
    host.player.end(1);
    expect([(await done).code, host.connections]).toEqual([3, 4]);
  });

  it('can be stopped while it waits for a host', async () => {
    const { sink, done, warnings } = launch([new Host('a', 0, Array(1e4).fill(DOWN))], { follow });
    await until(() => retries.length > 1);
    sink.stop();
    expect(await done).toEqual({ code: 3 });
    expect(warnings).toEqual(['a: Connection refused; trying again', 'a: stopped before its capture had begun']);
  });
});

describe('without --follow', () => {
  it('fails if the only host cannot be reached', async () => {
    expect(await launch([new Host('a', 0, [DOWN])]).done).toEqual({ code: 3, message: 'a: Connection refused' });
  });

  it('goes on without a host that is lost, and fails at the end', async () => {
    const [a, b] = [new Host('a'), new Host('b')];
    const { sink, done, warnings } = await capturing([a, b]);
    a.player.end();
    await until(() => warnings.length > 0);
    b.send({ one: 0 });
    await sink.has(1);
    sink.stop();
    advance(2000);
    expect([await done, a.connections]).toEqual([{ code: 3 }, 1]);
    expect(warnings).toEqual([
      expect.stringMatching(/^a: lost: tcpdump has ended; any frames after \S+Z are missing$/),
    ]);
  });

  it('does not wait for a host that goes on sending after the stop', async () => {
    const host = new Host('a');
    const { sink, done } = await capturing([host]);
    host.cut();
    sink.stop();
    for (const count of [1, 2]) {
      advance(3000);
      host.send({ frame: 0 });
      await sink.has(count);
    }
    expect(await done).toEqual({ code: 3, message: expect.stringContaining('it did not answer the stop') });
  });

  it('takes the end of a pod for no fault', async () => {
    const host = Object.assign(new Host('a'), { isGone: async () => true });
    const { sink, done } = await capturing([host]);
    host.player.end(137);
    expect([await done, sink.comments]).toEqual([{ code: 0 }, [expect.stringContaining('a has ended')]]);
  });

  it('connects to more hosts than it has turns for', async () => {
    const hosts = Array.from({ length: 10 }, (_, index) => new Host(`h${index}`, 0, [DOWN]));
    const { done } = launch(hosts);
    // No child can have ended before the event loop turns.
    await Promise.resolve().then(() => new Promise(process.nextTick));
    expect(hosts.filter(({ connections }) => connections > 0)).toHaveLength(8);
    expect([(await done).code, ...hosts.map(({ connections }) => connections)]).toEqual([3, ...Array(10).fill(1)]);
  });
});
