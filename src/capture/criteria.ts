import { parseChoice, parseNumber } from '../sources/kit/options/values.ts';

const CRITERIA = ['filesize', 'duration', 'packets', 'files'] as const;
const SECONDS = { type: 'double', unit: 's', range: [0.01, 2e9] } as const;
const COUNT = { type: 'unsigned', range: [1, 2e9] } as const;

/** So many kB, seconds, frames or files. */
export type Criteria = Readonly<Partial<Record<(typeof CRITERIA)[number], number>>>;

/** The values of dumpcap's `-a` or `-b`, such as `duration:60`. */
export function parseCriteria(flag: string, settings: readonly string[]): Criteria {
  return Object.fromEntries(
    settings.map((setting) => {
      const [name, ...rest] = setting.split(':');
      const key = parseChoice(`the word before the colon in ${flag}`, CRITERIA, name);
      return [key, parseNumber(`${flag} ${key}:`, key === 'duration' ? SECONDS : COUNT, rest.join(':'))];
    }),
  );
}
