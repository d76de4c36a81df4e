import type { Field } from '../protocols/kit/field.ts';
import { NANOSECONDS, secondsText } from '../support/seconds.ts';

/** A Date holds 100 million days on each side of the epoch. */
const MAX_DATE_SECONDS = 8.64e12 - 86_400;

function zoneText(minutesEast: number): string {
  const minutes = Math.abs(minutesEast);
  return `${minutesEast < 0 ? '-' : '+'}${String(Math.floor(minutes / 60) * 100 + (minutes % 60)).padStart(4, '0')}`;
}

/** `2013-05-30T22:45:17.270862000Z`, or with the local offset in place of the Z. */
export function isoText(time: bigint, zone: 'utc' | 'local'): string {
  const fraction = ((time % NANOSECONDS) + NANOSECONDS) % NANOSECONDS;
  const seconds = Number((time - fraction) / NANOSECONDS);
  if (Math.abs(seconds) > MAX_DATE_SECONDS) return 'Not representable';
  const minutesEast = zone === 'utc' ? 0 : -Math.round(new Date(1000 * seconds).getTimezoneOffset());
  const clock = new Date(1000 * (seconds + 60 * minutesEast)).toISOString().replace(/\.\d+Z$/, '');
  return `${clock}.${String(fraction).padStart(9, '0')}${zone === 'utc' ? 'Z' : zoneText(minutesEast)}`;
}

export function absoluteTimeText({ name }: Field, time: bigint): string {
  if (name === 'frame.time_epoch') return secondsText(time);
  if (name.startsWith('ntp.')) return time === 0n ? 'NULL' : isoText(time, 'utc');
  return isoText(time, name === 'frame.time_utc' ? 'utc' : 'local');
}
