// Output on the mount itself would be traced, and so lead to more output without end.
import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { descriptorPath, isPipe, outputsOf, pipelineAfter } from '../../../linux/processes.ts';
import { linkTarget } from '../../../linux/system-files.ts';
import { UsageError } from '../../../support/errors.ts';
import { printable } from '../../../support/printable.ts';
import type { CaptureRequest } from '../../kit/source.ts';
import { isWithin, located, type Mount, mountAround, mountBehind } from './mounts.ts';

const LOOK_NS = 5e8;
const MAX_LINKS = 40;

/** The file that the frames go to, or a name such as `pipe:[12]`. */
export function outputOf({ outputPath }: CaptureRequest): string {
  if (outputPath === undefined) return descriptorPath(process.pid, 1);
  let path = located(outputPath);
  // realpath gives up on a link to a pipe, or to a file that is yet to be made.
  for (let links = 0; links < MAX_LINKS; links++) {
    const target = linkTarget(path);
    if (!target || isPipe(target)) return target || path;
    path = located(resolve(dirname(path), target));
  }
  return path;
}

/** Each file that the later commands of a pipeline write, such as tee's, with its mount. */
function downstream(pipe: string): (readonly [name: string, mount: Mount | undefined])[] {
  return pipelineAfter(pipe).flatMap((pid) =>
    outputsOf(pid).map((fd) => [descriptorPath(pid, fd), mountBehind(pid, fd)] as const),
  );
}

export function refusal(output: string, mount: string): UsageError {
  return new UsageError(
    `${printable(output)} lies on ${printable(mount)}, so writing it would be captured too; write somewhere else`,
  );
}

export function refuseOutputOn(mounts: readonly Pick<Mount, 'device'>[], output: string): void {
  if (mounts.length === 0) return;
  for (const [name, mount] of isPipe(output) ? downstream(output) : [[output, mountAround(output)] as const])
    if (mount && mounts.some(({ device }) => device === mount.device)) throw refusal(name, mount.path);
}

/** For a running capture. A file that is open stays beneath a later mount, but a rotation or a pipeline opens more. */
export class OutputWatch {
  private readonly connections = new Set<number>();
  private readonly output: string;
  private readonly canMove: boolean;
  private due = Number.POSITIVE_INFINITY;

  constructor(request: CaptureRequest) {
    this.output = outputOf(request);
    this.canMove = request.rotates || isPipe(this.output);
  }

  add(connection: number): void {
    if (this.canMove && !this.connections.has(connection)) this.due = 0;
    this.connections.add(connection);
  }

  /** Takes the time of each record. */
  check(time: number): void {
    if (time < this.due) return;
    this.due = time + LOOK_NS;
    refuseOutputOn(
      [...this.connections].map((device) => ({ device })),
      this.output,
    );
  }
}

/** A daemon's last folder is its mount point, by convention. One that holds the working folder is more likely its source. */
export function refuseOutputUnder(words: readonly string[], output: string): void {
  const folder = words.slice(1).findLast((word) => word !== '' && existsSync(`${word}/`));
  const point = folder && located(folder);
  if (point && isWithin(output, point) && !isWithin(process.cwd(), point)) throw refusal(output, point);
}
