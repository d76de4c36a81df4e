// One column of `-z io,stat`: what it counts in each interval.

import { readField } from '../../dissection/catalogue.ts';
import { compileFilter, type Filter } from '../../filter/filter.ts';
import { requireField } from '../../print/field-names.ts';
import type { Field } from '../../protocols/kit/field.ts';
import type { Packet } from '../../protocols/kit/packet.ts';
import type { Request } from '../statistic.ts';

const CALCULATION = /^\s*(COUNT|SUM|MIN|MAX|AVG|LOAD|FRAMES|BYTES)(?:\(\s*([^)]*?)\s*\)(.*)|\s*)$/s;
const IS_NUMBER = /^(u?int\d+|framenum|double|relative-time)$/;

class Interval {
  frames = 0;
  bytes = 0;
  count = 0;
  sum = 0;
  least = Number.POSITIVE_INFINITY;
  most = Number.NEGATIVE_INFINITY;
}

const EMPTY = new Interval();

const RESULTS: Readonly<Record<string, (interval: Interval) => number>> = {
  Frames: ({ frames }) => frames,
  Bytes: ({ bytes }) => bytes,
  FRAMES: ({ frames }) => frames,
  BYTES: ({ bytes }) => bytes,
  COUNT: ({ count }) => count,
  SUM: ({ sum }) => sum,
  MIN: ({ count, least }) => (count ? least : 0),
  MAX: ({ count, most }) => (count ? most : 0),
  AVG: ({ count, sum }) => (count ? sum / count : 0),
};

export class Column {
  readonly label: string;
  /** A plain filter gives two cells. */
  readonly titles: readonly string[];
  readonly fields: readonly Field[];
  private readonly filter: Filter;
  private readonly field: Field | undefined;
  /** Only those that have a frame. */
  private readonly intervals = new Map<number, Interval>();

  constructor(text: string, request: Request) {
    const [, calculation, name, filter = ''] = CALCULATION.exec(text) ?? [];
    if (calculation === 'LOAD') request.lack('devcap calculates COUNT, SUM, MIN, MAX and AVG');
    this.label = text.trim() || 'Frames and bytes';
    this.titles = calculation ? [calculation] : ['Frames', 'Bytes'];
    this.filter = compileFilter(calculation ? filter : text, request.macros);
    if (calculation && calculation !== 'FRAMES' && calculation !== 'BYTES') {
      this.field = requireField(name || request.refuse(`name a field, as in ${calculation}(frame.len)`));
      if (calculation !== 'COUNT' && !IS_NUMBER.test(this.field.type)) {
        request.refuse(`${calculation} takes a number or a span of time, which ${name} is not`);
      }
    }
    this.fields = [...this.filter.fields, ...(this.field ? [this.field] : [])];
  }

  /** Gives a function that counts the current frame in an interval. */
  bind(packet: Packet): (index: number) => void {
    const { field, intervals } = this;
    const passes = this.filter.bind(packet);
    return (index) => {
      if (!passes()) return;
      let interval = intervals.get(index);
      if (!interval) {
        interval = new Interval();
        intervals.set(index, interval);
      }
      interval.frames++;
      interval.bytes += packet.frame.length;
      if (!field) return;
      for (const value of readField(field, packet)) {
        const number = typeof value === 'object' ? 0 : Number(value);
        interval.count++;
        interval.sum += number;
        interval.least = Math.min(interval.least, number);
        interval.most = Math.max(interval.most, number);
      }
    };
  }

  cell(index: number, title: string): string {
    const result = RESULTS[title](this.intervals.get(index) ?? EMPTY);
    const type = title === 'COUNT' ? undefined : this.field?.type;
    if (type === 'relative-time') return (Math.round(result / 1000) / 1e6).toFixed(6);
    return type === 'double' ? result.toFixed(6) : BigInt(Math.trunc(result)).toString();
  }

  /** As in tshark, a least or mean value has room for the greatest. */
  width(title: string): number {
    const widest = title === 'MIN' || title === 'AVG' ? [title, 'MAX'] : [title];
    let width = Math.max(title.length, this.cell(-1, title).length);
    for (const index of this.intervals.keys())
      width = Math.max(width, ...widest.map((each) => this.cell(index, each).length));
    return width;
  }
}
