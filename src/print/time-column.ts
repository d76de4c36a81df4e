// The Time column.

import type { ComputedField } from '../protocols/kit/field.ts';
import type { Packet } from '../protocols/kit/packet.ts';
import type { TextWriter } from '../support/text-writer.ts';
import { requireField } from './field-names.ts';
import type { TimeStyle } from './time-style.ts';
import { Calendar, NO_DATE, writeSeconds } from './time-text.ts';

const DAY_MS = 86_400_000;
const INTERVALS: Readonly<Partial<Record<TimeStyle['form'], string>>> = {
  r: 'frame.time_relative',
  d: 'frame.time_delta',
  dd: 'frame.time_delta_displayed',
  e: 'frame.time_epoch',
};

/** The field that the column shows, if it shows one. */
export function timeFields({ form }: TimeStyle): ComputedField[] {
  const name = INTERVALS[form];
  return name ? [requireField(name) as ComputedField] : [];
}

/** `2013/078`. */
function ordinalDate(date: string): string {
  const year = date.slice(0, -'-01-01'.length);
  const day = 1 + (Date.parse(date) - Date.parse(`${year}-01-01`)) / DAY_MS;
  return `${year}/${String(day).padStart(3, '0')}`;
}

function wholeSecond(form: TimeStyle['form'], { date, clock }: Calendar): string {
  if (date === '') return NO_DATE;
  return form.length === 1 ? clock : `${form.endsWith('doy') ? ordinalDate(date) : date} ${clock}`;
}

const calendarFor = (form: TimeStyle['form']): Calendar => new Calendar(form.startsWith('u') ? 'utc' : 'local');

/** A second since the epoch, in one of the absolute forms. */
export function calendarText(form: TimeStyle['form'], seconds: number): string {
  return wholeSecond(form, calendarFor(form).at(seconds));
}

/** Gives a function that writes the current frame's time, or nothing if it has none. */
export function timeColumn(style: TimeStyle, usualDecimals: number, packet: Packet, out: TextWriter): () => void {
  const { form, decimals = usualDecimals } = style;
  const [field] = timeFields(style);
  if (field) {
    return () => {
      const time = field.time?.(packet.layers[0]);
      if (time) writeSeconds(out, time, decimals);
    };
  }
  const calendar = calendarFor(form);
  return () => {
    const { timed, seconds, nanoseconds } = packet.frame;
    if (!timed) return;
    out.text(wholeSecond(form, calendar.at(seconds)));
    if (calendar.date === '') return;
    out.fraction(nanoseconds, decimals);
    if (form.startsWith('ud')) out.text('Z');
  };
}
