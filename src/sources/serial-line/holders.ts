import { readdirSync, readFileSync, readlinkSync, realpathSync } from 'node:fs';
import { ifPresent } from './if-present.ts';

/** The other processes that have a device open, as "name (pid 12)". Only root sees those of other users. */
export function otherHolders(path: string): string[] {
  const device = ifPresent(() => realpathSync(path));
  const holds = (pid: string): boolean =>
    (ifPresent(() => readdirSync(`/proc/${pid}/fd`)) ?? []).some(
      (fd) => ifPresent(() => readlinkSync(`/proc/${pid}/fd/${fd}`)) === device,
    );
  const pids = (ifPresent(() => readdirSync('/proc')) ?? []).filter((name) => /^\d+$/.test(name));
  return pids
    .filter((pid) => device !== undefined && Number(pid) !== process.pid && holds(pid))
    .map((pid) => `${ifPresent(() => readFileSync(`/proc/${pid}/comm`, 'utf8').trim()) ?? 'a process'} (pid ${pid})`);
}
