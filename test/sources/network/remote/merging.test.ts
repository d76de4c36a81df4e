import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { onStop } from '../../../../src/lifetime/signals.ts';
import { Merger } from '../../../../src/sources/network/live/taps/merger.ts';
import { tapClock } from '../../../../src/sources/network/live/taps/tap.ts';
import { until } from '../../../support/run.ts';
import { advance, capturing, HOUR, Host, recordingSink, stepHere, trueTime } from './support.ts';

vi.mock('../../../../src/lifetime/clock.ts', () => import('./clock.ts'));

const timeOf = ({ seconds, nanoseconds }) => 1000 * seconds + nanoseconds / 1e6;

/** The frames of `a` come first, and each must wait for those of `b`, or for its word that it has none. */
async function expectMerged(capture, a: Host, b: Host) {
  const before = capture.sink.texts.length;
  a.send({ a1: 900, a3: 700, a4: 600, a6: 400 });
  await capture.hasRead(a, 'a1');
  b.send({ b2: 800, b5: 500 });
  expect((await capture.sink.has(before + 5)).slice(before)).toEqual(['a1', 'b2', 'a3', 'a4', 'b5']);
  advance(1000);
  expect((await capture.sink.has(before + 6)).at(-1)).toBe('a6');
}

/** Resolves once the far side has read its clock for the stop, since it answers in order. */
async function stop(sink, host: Host) {
  sink.stop();
  await host.stream.session.clock();
}

describe('merging', () => {
  it('writes the frames of two hosts in time order, each on its interface', async () => {
    const [a, b] = [new Host('a'), new Host('b')];
    const capture = await capturing([a, b]);
    await expectMerged(capture, a, b);
    expect(capture.sink.frames.map((frame) => frame.interface.name[0]).join('')).toBe('abaaba');
    expect(capture.warnings).toEqual([]);
  });

  it('waits two seconds for a stalled host, and keeps its frames when they come', async () => {
    const [a, b] = [new Host('a'), new Host('b')];
    const { sink, hasRead } = await capturing([a, b]);
    b.cut();
    advance(2000);
    a.send({ old: 2001, young: 1999 });
    expect(await sink.has(1)).toEqual(['old']);
    await hasRead(a, 'young');
    advance(1);
    await sink.has(2);
    b.send({ late: 2500 });
    advance(1000);
    expect(await sink.has(3)).toEqual(['old', 'young', 'late']);
  });

  it('does not wait longer for a host that is slow but never silent', async () => {
    const [a, b] = [new Host('a'), new Host('b')];
    const { sink } = await capturing([a, b]);
    b.cut();
    for (let turn = 1; turn <= 8; turn++) {
      advance(400);
      b.send({ slow: 999 + 400 * turn });
      await sink.has(turn);
    }
    a.send({ prompt: 2001 });
    expect((await sink.has(9)).at(-1)).toBe('prompt');
  });

  it.each([
    [HOUR + 250, false, /^Clock offset \+3600\.250 s, .*; not corrected/, /3600\.3 s ahead of/],
    [-5250, false, /^Clock offset -5\.250 s, .*; not corrected/, /5\.3 s behind/],
    [HOUR + 250, true, /; corrected/, /^$/],
    [-5950, true, /; corrected/, /^$/],
  ])('keeps the true order with a clock %i ms off (corrected: %s)', async (offset, corrects, comment, warning) => {
    const [a, b] = [new Host('a', offset), new Host('b')];
    const capture = await capturing([a, b], { 'correct-clocks': corrects });
    const first = trueTime() - 900;
    await expectMerged(capture, a, b);
    const { frames } = capture.sink;
    const shift = corrects ? 0 : offset;
    expect([0, 1, 2].map((index) => timeOf(frames[index]) - first)).toEqual([shift, 100, 200 + shift]);
    expect(frames.filter(({ nanoseconds }) => nanoseconds < 0 || nanoseconds >= 1e9)).toEqual([]);
    expect(frames[0].interface.comments[0]).toMatch(comment);
    expect(capture.warnings.join()).toMatch(warning);
  });

  it('merges by the timestamps where a clock is only a little off', async () => {
    const [a, b] = [new Host('a', 50), new Host('b')];
    const { sink, hasRead } = await capturing([a, b]);
    a.send({ a: 520 });
    await hasRead(a, 'a');
    b.send({ b: 500 });
    await sink.has(1);
    advance(1000);
    expect(await sink.has(2)).toEqual(['b', 'a']);
  });
});

describe('a stop', () => {
  it.each([0, HOUR, -HOUR])('takes the frames up to its moment, by a clock %i ms off', async (offset) => {
    const host = new Host('a', offset);
    const { sink, done } = await capturing([host]);
    await stop(sink, host);
    advance(100);
    host.send({ before: 500, at: 100, after: 50, more: 0 });
    expect([await done, sink.texts]).toEqual([{ code: 0 }, ['before', 'at']]);
  });

  it('goes by the far clock, which may have drifted ahead since the start', async () => {
    const host = new Host('a');
    const { sink, done } = await capturing([host]);
    host.step(300);
    await stop(sink, host);
    host.send({ before: 10, after: -50 });
    expect([await done, sink.texts]).toEqual([{ code: 0 }, ['before']]);
  });

  it('waits for a reader that is behind, and loses nothing', async () => {
    const host = new Host('a');
    const { sink, done, hasRead } = await capturing([host]);
    sink.congested = true;
    host.send({ one: 500 });
    await hasRead(host, 'one');
    expect(sink.texts).toEqual([]);
    await stop(sink, host);
    host.send({ two: 400, after: -50 });
    advance(60_000);
    await host.stream.session.clock();
    expect(sink.texts).toEqual(['one']);
    sink.congested = false;
    expect([await done, sink.texts]).toEqual([{ code: 0 }, ['one', 'two']]);
  });

  it('waits for nothing once the count is reached', async () => {
    const { sink, done } = await capturing([new Host('a')]);
    sink.isFull = true;
    sink.stop();
    expect(await done).toEqual({ code: 0 });
  });

  it('is cut short by a later signal, which the capture hears too', async () => {
    const host = new Host('a');
    let [sent, heard] = [0, 0];
    onTestFinished(onStop(() => heard++));
    const { sink, done } = await capturing([host]);
    const interrupt = () => process.emit('SIGINT', 'SIGINT') && sent++;
    sink.stop();
    interrupt();
    expect(await host.stream.session.clock()).toBeDefined();
    await until(() => host.stream.ended || void interrupt());
    expect([await done, heard]).toEqual([{ code: 3, message: expect.stringContaining('stop was cut short') }, sent]);
  });
});

describe.each([HOUR, -HOUR])('a step of %i ms', (step) => {
  it('here ends no session, and disturbs neither the merge nor the stop', async () => {
    const [a, b] = [new Host('a'), new Host('b')];
    const capture = await capturing([a, b]);
    stepHere(step);
    await Promise.all([a.isQuiet(), b.isQuiet()]);
    await expectMerged(capture, a, b);
    capture.sink.stop();
    advance(2000);
    expect(await capture.done).toEqual({ code: 0 });
  });

  it.each([
    ['no answer for 15 s', 15_001, false],
    ['it did not answer the stop', 5001, true],
  ])('here does not put off "%s"', async (why, ms, stops) => {
    const host = new Host('a');
    const { sink, done } = await capturing([host]);
    await host.isQuiet();
    host.cut();
    if (stops) sink.stop();
    stepHere(step);
    const began = trueTime() - 1000 + step;
    advance(ms);
    const { code, message } = await done;
    const [, cause, complete] = /^a: lost: (.*); any frames after (\S+Z)/.exec(message);
    expect([code, cause, Date.parse(complete) - began]).toEqual([3, why, 0]);
  });

  it('far away holds no frame back, and the true order returns', async () => {
    const [a, b] = [new Host('a'), new Host('b')];
    const capture = await capturing([a, b]);
    a.step(step);
    a.send({ first: 500 });
    b.send({ other: 490 });
    await Promise.all([capture.hasRead(a, 'first'), capture.hasRead(b, 'other')]);
    advance(2000);
    await capture.sink.has(2);
    // The clock is read again at the next tick.
    advance(1);
    await a.isQuiet();
    await a.stream.session.clock();
    await expectMerged(capture, a, b);
  });

  it('far away, just before a stop, costs no frame', async () => {
    const host = new Host('a');
    const { sink, done } = await capturing([host]);
    host.step(step);
    await stop(sink, host);
    host.send({ before: 500 + step, between: 400 });
    await sink.has(2);
    advance(2000);
    expect([await done, sink.texts]).toEqual([{ code: 0 }, ['before', 'between']]);
  });

  it('far away, just after a stop, does not keep a busy host going', async () => {
    const host = new Host('a');
    const { sink, done } = await capturing([host]);
    await stop(sink, host);
    host.step(step);
    host.send({ first: 0 });
    // While it keeps sending, it is never known to be quiet.
    Object.defineProperty(host.stream.session, 'quietAt', { get: () => 0, set() {} });
    await until(() => {
      advance(10);
      host.send({ busy: 0 });
      return host.stream.ended;
    });
    expect(await done).toEqual({ code: 0 });
  });
});

it('does not starve a local tap whose frame was stamped before a step back', async () => {
  const sink = recordingSink();
  const tapOf = (name: string, timestamps: number[]) => ({
    ready: () => timestamps.length > 0,
    nextTime: (present) => (timestamps.length > 0 ? timestamps[0] - tapClock.lead : present),
    deliver: () => sink.texts.push(name) && timestamps.shift(),
  });
  const stamp = () => tapClock.read() + tapClock.lead;
  const early = tapOf('before', [stamp()]);
  stepHere(-HOUR);
  const merger = new Merger(sink, () => {}, expect.unreachable);
  for (const tap of [tapOf('after', [stamp(), stamp()]), early]) merger.add({ tap });
  expect(await sink.has(3)).toEqual(['before', 'after', 'after']);
});

it('goes on as soon as the tap that it waits for is ready, with no timer', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
  const [written, time] = [[], tapClock.read()];
  const tapOf = (...times: number[]) => ({
    times,
    ready: () => times.length > 0,
    nextTime: () => time + (times[0] ?? -9),
    deliver: () => written.push(times.shift()),
  });
  const [ready, waiting] = [tapOf(-2), tapOf()];
  const merger = new Merger(recordingSink(), () => {}, expect.unreachable);
  for (const tap of [ready, waiting]) merger.add({ tap });
  await new Promise(setImmediate);
  waiting.times.push(-3, -1);
  waiting.onChange();
  await new Promise(setImmediate);
  expect(written).toEqual([-3, -2]);
});
