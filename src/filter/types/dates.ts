import { NANOSECONDS } from '../../support/duration.ts';
import { parseSeconds } from './numbers.ts';

const MONTHS = 'january february march april may june july august september october november december'.split(' ');
const CLOCK = String.raw`(?<hour>\d\d?):(?<minute>\d\d?)(?::(?<second>\d\d?)(?:[.,](?<fraction>\d*))?)?`;
const ISO_ZONE = String.raw`(?<zone>Z|[+-]\d\d?|[+-]\d\d:?\d\d)?`;
const ANY_ZONE = String.raw`\s*(?<zone>[A-Za-z]+|[+-]\d\d?|[+-]\d\d:?\d\d)?\s*`;
const ISO_DATE = String.raw`(?<year>\d{4})-(?<month>\d\d?)-(?<day>\d\d?)`;
const BASIC_DATE = String.raw`(?<year>\d{4})(?<month>\d\d)(?<day>\d\d)`;
const BASIC_CLOCK = String.raw`(?<hour>\d\d)(?<minute>\d\d)(?:(?<second>\d\d)(?:[.,](?<fraction>\d*))?)?`;

/** Only ISO 8601 proper insists that the day exists; in the other forms February 30 runs on into March. */
const FORMS: readonly { readonly pattern: RegExp; readonly strict: boolean }[] = [
  { pattern: new RegExp(`^${ISO_DATE}T${CLOCK}${ISO_ZONE}$`), strict: true },
  { pattern: new RegExp(`^${BASIC_DATE}T${BASIC_CLOCK}${ISO_ZONE}$`), strict: true },
  { pattern: new RegExp(String.raw`^${ISO_DATE}(?:\s*${CLOCK})?${ANY_ZONE}$`), strict: false },
  {
    pattern: new RegExp(
      String.raw`^(?<month>[A-Za-z]+)\s*(?<day>\d\d?),\s*(?<year>\d{1,4})(?:\s+${CLOCK})?${ANY_ZONE}$`,
    ),
    strict: false,
  },
];
const MAX_DATE_LENGTH = 100;

/** Hours east of UTC: the names that strptime(3) on NetBSD knows for %z. */
const ZONES: ReadonlyMap<string, number> = new Map([
  ...Object.entries({ UTC: 0, UT: 0, GMT: 0, Z: 0 }),
  ...Object.entries({ EST: -5, EDT: -4, CST: -6, CDT: -5, MST: -7, MDT: -6, PST: -8, PDT: -7 }),
  ...[...'ABCDEFGHIKLM'].map((letter, index): [string, number] => [letter, index + 1]),
  ...[...'NOPQRSTUVWXY'].map((letter, index): [string, number] => [letter, -index - 1]),
]);
const LOCAL_ZONE = 'J';

function monthIndex(text: string): number {
  const name = text.toLowerCase();
  return /^\d/.test(name)
    ? Number(name) - 1
    : MONTHS.findIndex((month) => name === month || name === month.slice(0, 3));
}

/** Minutes east of UTC, or NaN. */
function zoneMinutes(zone: string): number {
  const [, sign, hours, minutes = '0'] = /^([+-])(\d\d?):?(\d\d)?$/.exec(zone) ?? [];
  if (!sign) return (ZONES.get(zone.toUpperCase()) ?? Number.NaN) * 60;
  if (Number(hours) > 23 || Number(minutes) > 59) return Number.NaN;
  return Number(`${sign}1`) * (Number(hours) * 60 + Number(minutes));
}

function instant(parts: Record<string, string | undefined>, strict: boolean): bigint | undefined {
  const [year, day, hour, minute, second] = ['year', 'day', 'hour', 'minute', 'second'].map((name) =>
    Number(parts[name] ?? 0),
  );
  const month = monthIndex(parts.month ?? '');
  if (month < 0 || month > 11 || day < 1 || day > 31 || hour > 23 || minute > 59 || second > 60) return undefined;
  // The setters take years below 100 as they are, which the constructor does not.
  const date = new Date(0);
  date.setUTCFullYear(year, month, day);
  if (strict && date.getUTCDate() !== day) return undefined;
  const { zone = LOCAL_ZONE, fraction = '' } = parts;
  if (zone === LOCAL_ZONE) {
    date.setFullYear(year, month, day);
    date.setHours(hour, minute, second, 0);
  } else {
    date.setUTCHours(hour, minute - zoneMinutes(zone), second);
  }
  if (Number.isNaN(date.getTime())) return undefined;
  return BigInt(date.getTime() / 1000) * NANOSECONDS + BigInt(fraction.slice(0, 9).padEnd(9, '0'));
}

/** A date and time, or a count of seconds, as nanoseconds since the epoch. */
export function parseDate(text: string): bigint | undefined {
  if (text.length > MAX_DATE_LENGTH) return undefined;
  if (/^\d+(\.\d+)?$/.test(text)) return parseSeconds(text.replace(/^0+(?=\d)/, ''));
  for (const { pattern, strict } of FORMS) {
    const parts = pattern.exec(text)?.groups;
    if (parts) return instant(parts, strict);
  }
  return undefined;
}
