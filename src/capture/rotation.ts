import { parseChoice, parseNumber } from '../sources/kit/options/values.ts';
import { UsageError } from '../support/errors.ts';

const CRITERIA = ['filesize', 'duration', 'packets', 'files'] as const;

/** dumpcap's `-b`: a new file after so many kB, seconds or frames, keeping the latest `files`. */
export type Rotation = Readonly<Partial<Record<(typeof CRITERIA)[number], number>>>;

export function parseRotation(settings: readonly string[]): Rotation | undefined {
  if (settings.length === 0) return undefined;
  const rotation: Rotation = Object.fromEntries(
    settings.map((setting) => {
      const [name, ...value] = setting.split(':');
      const key = parseChoice('the word before the colon in -b', CRITERIA, name);
      const type = key === 'duration' ? 'double' : 'unsigned';
      return [key, parseNumber(`-b ${key}:`, { type, range: [type === 'double' ? 0.01 : 1, 2e9] }, value.join(':'))];
    }),
  );
  if ((rotation.filesize ?? rotation.duration ?? rotation.packets) === undefined) {
    throw new UsageError('-b files: does not say when to start a new file; add -b filesize:KB or -b duration:SECONDS');
  }
  return rotation;
}
