// Output on the mount itself would be traced, and so lead to more output without end.
import { existsSync } from 'node:fs';
import { descriptorPath } from '../../../linux/processes.ts';
import { UsageError } from '../../../support/errors.ts';
import { printable } from '../../../support/printable.ts';
import type { CaptureRequest } from '../../kit/source.ts';
import { isWithin, located, type Mount, mountAround, resolved } from './mounts.ts';

/** The file that the frames go to, or a name such as `pipe:[12]`. */
export const outputOf = ({ outputPath }: CaptureRequest): string =>
  outputPath === undefined ? descriptorPath(process.pid, 1) : resolved(outputPath);

export function refusal(output: string, mount: string): UsageError {
  return new UsageError(
    `${printable(output)} lies on ${printable(mount)}, so writing it would be captured too; write somewhere else`,
  );
}

export function refuseOutputOn(mounts: readonly Mount[], output: string): void {
  const mount = mountAround(output);
  if (mount && mounts.some(({ device }) => device === mount.device)) throw refusal(output, mount.path);
}

/** A daemon's last folder is its mount point, by convention. One that holds the working folder is more likely its source. */
export function refuseOutputUnder(words: readonly string[], output: string): void {
  const folder = words.slice(1).findLast((word) => word !== '' && existsSync(`${word}/`));
  const point = folder && located(folder);
  if (point && isWithin(output, point) && !isWithin(process.cwd(), point)) throw refusal(output, point);
}
