import { expect, it, onTestFinished, vi } from 'vitest';
import { CaptureSink } from '../../src/capture/capture-sink.ts';
import { unrecordedDrops } from '../../src/capture/closing.ts';
import { Tally } from '../../src/capture/tally.ts';

function capture() {
  const recorded: (number | undefined)[] = [];
  const destination = {
    begin() {},
    statistics: (all) => recorded.push(...[...all.values()].map((each) => each.dropped)),
  };
  const sink = new CaptureSink(destination, new Tally(false), { filters: [] }, new AbortController());
  return { sink, recorded, link: sink.addInterface({ linkType: 1 }) };
}

it('records drops while the capture runs, so that a trace that is never finished has them', () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const { sink, recorded, link } = capture();
  sink.dropped(link, 3);
  sink.dropped(link, 4);
  vi.runAllTimers();
  expect(recorded).toEqual([7]);
  expect(unrecordedDrops(sink.tally, { format: 'pcapng', rotation: {} })).toBeUndefined();
  expect(unrecordedDrops(sink.tally, { format: 'pcap' })).toMatch(/pcap cannot record the drops/);
});

it('claims no count before a program has told its drops', () => {
  const { sink, recorded, link } = capture();
  sink.awaitDrops(link, 1);
  expect(sink.tally.statistics().get(link).dropped).toBeUndefined();
  sink.awaitDrops(link, -1);
  sink.finish();
  expect(recorded).toEqual([0]);
});
