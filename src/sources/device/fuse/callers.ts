// Names the program behind a request. It may be gone once it has its reply, so this is done while the daemon is stopped.
import { closeSync, openSync, readFileSync, readSync } from 'node:fs';
import { linkTarget } from '../../../linux/system-files.ts';
import { attempt } from '../../../support/errors.ts';
import { RecentMap } from '../../../support/recent-map.ts';

const NEWLINE = 0x0a;
const MOST_THREADS = 4096;

export class Callers {
  /** A request numbers its thread as the daemon would, so a daemon in a container needs the container's /proc. */
  private readonly proc: string | undefined;
  private readonly namePaths = new RecentMap<number, string>(MOST_THREADS);

  constructor(daemon: number) {
    const namespace = linkTarget(`/proc/${daemon}/ns/pid`);
    const inside = `/proc/${daemon}/root/proc`;
    if (linkTarget('/proc/self/ns/pid') === namespace) this.proc = '/proc';
    else if (linkTarget(`${inside}/1/ns/pid`) === namespace) this.proc = inside;
  }

  /** A newline ends the name, which is empty if it is not known. It is read each time, since an exec changes it. */
  copyName(thread: number, target: Buffer): void {
    target[0] = NEWLINE;
    if (thread === 0 || this.proc === undefined || this.read(this.namePaths.get(thread), target)) return;
    const status = attempt(() => readFileSync(`${this.proc}/${thread}/status`, 'latin1'));
    const pid = status?.match(/^Tgid:\s*(\d+)/m)?.[1];
    if (!pid) return;
    // The way through the thread fails if its number has passed to another process.
    const path = `${this.proc}/${pid}/task/${thread}/../../comm`;
    this.namePaths.set(thread, path);
    this.read(path, target);
  }

  private read(path: string | undefined, target: Buffer): boolean {
    const fd = path === undefined ? undefined : attempt(() => openSync(path, 'r'));
    if (fd === undefined) return false;
    attempt(() => readSync(fd, target));
    closeSync(fd);
    return true;
  }
}
