import { parseDuration } from '../sources/kit/options/duration.ts';
import { parseChoice, parseNumber } from '../sources/kit/options/values.ts';

const CRITERIA = ['filesize', 'duration', 'packets', 'files'] as const;

/** So many kB, seconds, frames or files. */
export type Criteria = Readonly<Partial<Record<(typeof CRITERIA)[number], number>>>;

/** The values of dumpcap's `-a` or `-b`, such as `duration:60`. */
export function parseCriteria(flag: string, settings: readonly string[]): Criteria {
  return Object.fromEntries(
    settings.map((setting) => {
      const [name, ...rest] = setting.split(':');
      const key = parseChoice(`the word before the colon in ${flag}`, CRITERIA, name);
      const [what, text] = [`${flag} ${key}:`, rest.join(':')];
      return [
        key,
        key === 'duration'
          ? parseDuration(what, [0.01, 2e9], text)
          : parseNumber(what, { type: 'unsigned', range: [1, 2e9] }, text),
      ];
    }),
  );
}
