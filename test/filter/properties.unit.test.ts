import fc from 'fast-check';
import { expect, it } from 'vitest';
import { byteSearch } from '../../src/filter/code/byte-search.ts';
import { FilterError } from '../../src/filter/filter.ts';
import { ANSWERS } from './answers.ts';
import { selected } from './sample.ts';

const filters = fc.constantFrom(...Object.values(ANSWERS).flatMap((cases) => cases.map(([filter]) => filter)));
const PIECES = /"(?:[^"\\]|\\.)*"|[\w.:/]+|[=!<>&|^]+|./gsu;

/** A filter is either answered, or refused with a span within its text. */
function answeredOrRefused(filter: string) {
  try {
    expect(selected(filter, { reference: 3 })).toMatch(/^\d*$/);
  } catch (error) {
    if (!(error instanceof FilterError)) throw error;
    const { start, end } = error.span;
    expect([0, start, end, error.filter.length]).toEqual([0, start, end, error.filter.length].sort((a, b) => a - b));
  }
}

it('survives filters with characters changed', () => {
  const inserted = fc.oneof(fc.constantFrom(...'"\'\\[]{}()$@#.:-/,*0'), fc.string({ unit: 'binary', maxLength: 2 }));
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(3), inserted), { minLength: 1, maxLength: 3 });
  const edit = (text: string, [at, removed, added]: [number, number, string]) =>
    text.slice(0, at % (text.length + 1)) + added + text.slice((at % (text.length + 1)) + removed);
  fc.assert(
    fc.property(filters, edits, (filter, changes) => answeredOrRefused(changes.reduce(edit, filter))),
    { numRuns: 2000 },
  );
});

it('survives filters with a word taken from another', () => {
  fc.assert(
    fc.property(filters, filters, fc.nat(), fc.nat(), (filter, other, at, from) => {
      const [pieces, others] = [filter, other].map((text) =>
        (text.match(PIECES) ?? []).filter((piece) => piece !== ' '),
      );
      answeredOrRefused(pieces.with(at % pieces.length, others[from % others.length]).join(' '));
    }),
    { numRuns: 2500 },
  );
});

it('answers a chain of comparisons as it does each by itself', () => {
  const VALUES = {
    'ip.addr': ['192.0.2.1', '192.0.2.2', '192.0.2.0/24', '10.0.0.1', 'ip.dst'],
    'ip.addr#1': ['192.0.2.1', '10.0.0.1'],
    'eth.addr': ['02:00:00:00:00:01', '02:00:00:00:00:02', 'ff:ff:ff:ff:ff:ff'],
    'tcp.port': ['80', '1025', '61001'],
    'udp.port': ['53', '40002', '53000'],
    'frame.comment': ['"touché"', '""'],
  };
  const FORMS = ['# == @', '# == @', '# != @', '# != @', '# === @', '# !== @', '# in {@}', '# not in {@}'];
  const comparison = fc
    .tuple(fc.constantFrom(...Object.entries(VALUES)), fc.nat(), fc.constantFrom(...FORMS))
    .map(([[field, values], pick, form]) => form.replace('#', field).replace('@', values[pick % values.length]));
  fc.assert(
    fc.property(fc.array(comparison, { minLength: 2, maxLength: 5 }), fc.constantFrom(' || ', ' && '), (all, join) => {
      expect(selected(all.join(join))).toBe(selected(all.map((each) => `!!(${each})`).join(join)));
    }),
    { numRuns: 500 },
  );
});

it('survives any pattern', () => {
  const unit = fc.constantFrom(...'ab()[]{}|*+?^$.-,:<>=!#&1R', '\\', '(?', '(*', '\\g', '\\Q', '{2}', '(?1)', '(?<=');
  fc.assert(
    fc.property(fc.string({ unit }), (pattern) => answeredOrRefused(`frame.comment matches r"${pattern}"`)),
    { numRuns: 600 },
  );
});

it('keeps integer arithmetic exact on either side of 2^53', () => {
  const SEQUENCE = 0xf000_0001n;
  const uint32 = fc.bigInt(1n, 0xffff_ffffn);
  fc.assert(
    fc.property(uint32, uint32, uint32, (factor, addend, modulus) => {
      const remainder = (SEQUENCE * factor + addend) % modulus;
      expect(selected(`{tcp.seq_raw * ${factor} + ${addend}} % ${modulus} == ${remainder} && tcp.len == 0`)).toBe('2');
    }),
  );
});

it('finds bytes exactly where Buffer does, and only within the bounds', () => {
  const bytes = (minLength: number, maxLength: number) =>
    fc.uint8Array({ min: 0, max: 2, minLength, maxLength, size: 'max' }).map((array) => Buffer.from(array));
  fc.assert(
    fc.property(bytes(0, 250), bytes(1, 5), fc.nat(250), (haystack, needle, cut) => {
      const [start, end] = [
        Math.min(3, haystack.length),
        Math.max(Math.min(3, haystack.length), haystack.length - cut),
      ];
      return byteSearch(needle)(haystack, start, end) === haystack.subarray(start, end).includes(needle);
    }),
    { numRuns: 1000 },
  );
});
