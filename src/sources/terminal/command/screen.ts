import { closeSync, constants, fstatSync, openSync } from 'node:fs';
import { FdWatcher, setNonBlocking, writeSome } from '../../../linux/fd-io.ts';
import { isTerminal } from '../../../support/builtins.ts';
import { attempt } from '../../../support/errors.ts';
import type { CaptureRequest } from '../../kit/source.ts';

const STDOUT = 1;

/** A descriptor of our own, so that making it non-blocking changes nothing for others who write there. */
function openPrivately(path: string): number | undefined {
  return attempt(() => openSync(path, constants.O_WRONLY | constants.O_NOCTTY | constants.O_NONBLOCK));
}

function openStdout(): number {
  const stats = fstatSync(STDOUT);
  // A socket cannot be opened again. Node puts its flags back at exit.
  if (stats.isSocket()) setNonBlocking(STDOUT);
  return (stats.isFIFO() || isTerminal(STDOUT) ? openPrivately(`/proc/self/fd/${STDOUT}`) : undefined) ?? STDOUT;
}

function openTerminal(): number | undefined {
  return (isTerminal(0) ? openPrivately('/proc/self/fd/0') : undefined) ?? openPrivately('/dev/tty');
}

/** Whether frames are printed on the terminal, where they take the place of the command's output. */
export function framesFillScreen({ streams }: CaptureRequest): boolean {
  return streams === 'without-stdout' && isTerminal(STDOUT);
}

/** Where the user sees the command's output: stdout, or the terminal when frames go to stdout, or nowhere. */
export class Screen {
  /** Called when a write fails, after which all output is discarded. */
  onFailure: (error: unknown) => void = () => {};
  readonly fd: number | undefined;
  private readonly watcher: FdWatcher | undefined;
  private backlog: Buffer | undefined;
  private hasFailed = false;
  private waiters: (() => void)[] = [];

  constructor(request: CaptureRequest) {
    if (request.streams === 'none' || framesFillScreen(request)) return;
    this.fd = request.streams === 'all' ? openStdout() : openTerminal();
    if (this.fd !== undefined) this.watcher = new FdWatcher(this.fd, () => this.catchUp());
  }

  get isBehind(): boolean {
    return this.backlog !== undefined;
  }

  write(bytes: Buffer): void {
    if (this.backlog) this.backlog = Buffer.concat([this.backlog, bytes]);
    else this.send(bytes);
  }

  /** Resolves when the screen is no longer behind. */
  drained(): Promise<void> {
    return this.backlog ? new Promise((resolve) => this.waiters.push(resolve)) : Promise.resolve();
  }

  close(): void {
    this.watcher?.close();
    if (this.fd !== undefined && this.fd !== STDOUT) closeSync(this.fd);
  }

  private send(bytes: Buffer): void {
    if (this.fd === undefined || this.hasFailed) return;
    this.backlog = undefined;
    try {
      for (let rest = bytes; rest.length > 0 && !this.backlog; ) {
        const count = writeSome(this.fd, rest);
        if (count === 0) this.backlog = Buffer.from(rest);
        rest = rest.subarray(count);
      }
    } catch (error) {
      this.hasFailed = true;
      this.onFailure(error);
    }
    this.watcher?.want(false, this.isBehind);
  }

  private catchUp(): void {
    if (this.backlog) this.send(this.backlog);
    if (!this.backlog) for (const waiter of this.waiters.splice(0)) waiter();
  }
}
