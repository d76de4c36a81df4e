import { realpathSync } from 'node:fs';
import { allProcesses, descriptorPath, descriptorsOf } from '../../../linux/processes.ts';
import { ifPresent } from './if-present.ts';

/** The other processes that have a device open, as "name (pid 12)". Only root sees those of other users. */
export function otherHolders(path: string): string[] {
  const device = ifPresent(() => realpathSync(path));
  return allProcesses()
    .filter(({ pid }) => pid !== process.pid && descriptorsOf(pid).some((fd) => descriptorPath(pid, fd) === device))
    .map(({ pid, name }) => `${name} (pid ${pid})`);
}
