import type { Field } from '../protocols/kit/field.ts';
import { NANOSECONDS } from '../support/duration.ts';
import type { TextWriter } from '../support/text-writer.ts';

/** A Date holds 100 million days on each side of the epoch. */
const MAX_DATE_SECONDS = 8.64e12 - 86_400;
/** Below this, nanoseconds as a double divide into seconds without a rounding error. */
const SHORT_NANOSECONDS = 1e15;
const [MINUS, DOT] = [0x2d, 0x2e];
const DIVISORS = [1e9, 1e8, 1e7, 1e6, 1e5, 1e4, 1e3, 100, 10, 1];

export type Zone = 'utc' | 'local';

/** The point and the decimals. Further ones are cut, not rounded. */
export function writeFraction(out: TextWriter, nanoseconds: number, decimals: number): void {
  if (decimals === 0) return;
  out.byte(DOT);
  out.uint(Math.floor(nanoseconds / DIVISORS[decimals]), decimals);
}

/** `-0.000000500`. */
export function writeSeconds(out: TextWriter, time: bigint, decimals = 9): void {
  const signed = Number(time);
  if (signed < 0) out.byte(MINUS);
  const size = Math.abs(signed);
  if (size < SHORT_NANOSECONDS) {
    const seconds = Math.floor(size / 1e9);
    out.uint(seconds);
    writeFraction(out, size - 1e9 * seconds, decimals);
    return;
  }
  out.uint(Math.abs(Number(time / NANOSECONDS)));
  writeFraction(out, Math.abs(Number(time % NANOSECONDS)), decimals);
}

function zoneText(minutesEast: number): string {
  const minutes = Math.abs(minutesEast);
  return `${minutesEast < 0 ? '-' : '+'}${String(Math.floor(minutes / 60) * 100 + (minutes % 60)).padStart(4, '0')}`;
}

/** A second as a calendar shows it. It keeps the last one, since frame after frame falls in the same second. */
export class Calendar {
  /** `2013-05-30`, or empty beyond the years that a Date holds. */
  date = '';
  /** `22:45:17`. */
  clock = '';
  /** `Z` or `-0230`. */
  offset = '';
  private seconds = Number.NaN;

  constructor(private readonly zone: Zone) {}

  at(seconds: number): this {
    if (seconds === this.seconds) return this;
    this.seconds = seconds;
    this.date = '';
    if (Math.abs(seconds) > MAX_DATE_SECONDS) return this;
    const minutesEast = this.zone === 'utc' ? 0 : -Math.round(new Date(1000 * seconds).getTimezoneOffset());
    const text = new Date(1000 * (seconds + 60 * minutesEast)).toISOString();
    this.date = text.slice(0, -'T00:00:00.000Z'.length);
    this.clock = text.slice(this.date.length + 1, -'.000Z'.length);
    this.offset = this.zone === 'utc' ? 'Z' : zoneText(minutesEast);
    return this;
  }
}

export const NO_DATE = 'Not representable';

export type TimeWriter = (out: TextWriter, time: bigint) => void;

/** `2013-05-30T22:45:17.270862000Z`, or with the local offset in place of the Z. */
export function isoWriter(zone: Zone): TimeWriter {
  const calendar = new Calendar(zone);
  return (out, time) => {
    const rest = Number(time % NANOSECONDS);
    const { date, clock, offset } = calendar.at(Number(time / NANOSECONDS) - (rest < 0 ? 1 : 0));
    out.text(date || NO_DATE);
    if (date === '') return;
    out.text('T');
    out.text(clock);
    writeFraction(out, rest < 0 ? rest + 1e9 : rest, 9);
    out.text(offset);
  };
}

export function absoluteTimeWriter({ name }: Field): TimeWriter {
  if (name === 'frame.time_epoch') return writeSeconds;
  const isNtp = name.startsWith('ntp.');
  const write = isoWriter(isNtp || name === 'frame.time_utc' ? 'utc' : 'local');
  return isNtp ? (out, time) => (time === 0n ? out.text('NULL') : write(out, time)) : write;
}
