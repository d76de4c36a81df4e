import { parseChoice, parseNumber } from '../sources/kit/options/values.ts';
import { UsageError } from '../support/errors.ts';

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

/** dumpcap's `-b`: a new file after so many kB, seconds or frames, keeping the latest `files`. */
export interface Rotation extends Criteria {
  /** The capture ends with this file. */
  readonly lastFile?: number;
}

/** As in dumpcap, `-a files:` makes a series of files too, and `-a filesize:` is then the size of each. */
export function parseRotation(settings: readonly string[], autostop: Criteria = {}): Rotation | undefined {
  if (settings.length === 0 && autostop.files === undefined) return undefined;
  const rotation = { filesize: autostop.filesize, ...parseCriteria('-b', settings), lastFile: autostop.files };
  if ((rotation.filesize ?? rotation.duration ?? rotation.packets) === undefined) {
    const flag = settings.length > 0 ? '-b' : '-a';
    throw new UsageError(
      `${flag} files: does not say when to start a new file; add -b filesize:KB or -b duration:SECONDS`,
    );
  }
  return rotation;
}
