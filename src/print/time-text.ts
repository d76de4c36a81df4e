import type { Field, Time } from '../protocols/kit/field.ts';
import { NANOSECONDS } from '../support/duration.ts';
import { TextWriter } from '../support/text-writer.ts';

/** A Date holds 100 million days on each side of the epoch. */
const MAX_DATE_SECONDS = 8.64e12 - 86_400;
const MINUS = 0x2d;

export type Zone = 'utc' | 'local';

/** A field's value as plain numbers. */
export function splitTime(time: bigint): Time {
  const nanoseconds = Number(time % NANOSECONDS);
  const seconds = Number(time / NANOSECONDS);
  return nanoseconds < 0 ? { seconds: seconds - 1, nanoseconds: nanoseconds + 1e9 } : { seconds, nanoseconds };
}

/** `-0.000000500`. */
export function writeSeconds(out: TextWriter, { seconds, nanoseconds }: Time, decimals = 9): void {
  const isBorrowed = seconds < 0 && nanoseconds > 0;
  if (seconds < 0) out.byte(MINUS);
  out.uint(Math.abs(isBorrowed ? seconds + 1 : seconds));
  out.fraction(isBorrowed ? 1e9 - nanoseconds : nanoseconds, decimals);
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

export type TimeWriter = (out: TextWriter, time: Time) => void;

/** `2013-05-30T22:45:17.270862000Z`, or with the local offset in place of the Z. */
export function isoWriter(zone: Zone): TimeWriter {
  const calendar = new Calendar(zone);
  // Time after time falls in the same second, whose text is then copied.
  const whole = new TextWriter();
  let second = Number.NaN;
  return (out, { seconds, nanoseconds }) => {
    if (seconds !== second) {
      second = seconds;
      calendar.at(seconds);
      whole.length = 0;
      whole.text(calendar.date === '' ? NO_DATE : `${calendar.date}T${calendar.clock}`);
    }
    out.copy(whole);
    if (calendar.date === '') return;
    out.fraction(nanoseconds, 9);
    out.text(calendar.offset);
  };
}

/** As `-T fields` prints a field of either type of time. */
export function timeWriter({ name, type }: Field): TimeWriter {
  if (type === 'relative-time' || name === 'frame.time_epoch') return writeSeconds;
  const isNtp = name.startsWith('ntp.');
  const write = isoWriter(isNtp || name === 'frame.time_utc' ? 'utc' : 'local');
  return isNtp
    ? (out, time) => (time.seconds === 0 && time.nanoseconds === 0 ? out.text('NULL') : write(out, time))
    : write;
}
