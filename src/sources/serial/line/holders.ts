import { realpathSync } from 'node:fs';
import { allProcesses, descriptorPath, descriptorsOf } from '../../../linux/processes.ts';
import { attempt } from '../../../support/errors.ts';

/** The other processes that have a device open, as "name (pid 12)". Only root sees those of other users. */
export function otherHolders(path: string): string[] {
  const device = attempt(() => realpathSync(path));
  return allProcesses()
    .filter(({ pid }) => pid !== process.pid && descriptorsOf(pid).some((fd) => descriptorPath(pid, fd) === device))
    .map(({ pid, name }) => `${name} (pid ${pid})`);
}
