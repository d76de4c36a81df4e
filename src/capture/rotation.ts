import { UsageError } from '../support/errors.ts';
import { type Criteria, parseCriteria } from './criteria.ts';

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
