// fifo(7) and pipe(7).
import { fail, type Handlers, type Model, numbered, type OpenFile, WAITING } from '../model.ts';

const CAPACITY = 65_536;
/** A write of no more than this is never split. */
const PIPE_BUF = 4096;

export class Fifo implements Model {
  readonly node = numbered('fifo', 0, 0);
  readonly ioctls: Handlers = { FIONREAD: () => this.held.length };
  private readonly ends = new Set<OpenFile>();
  private held = Buffer.alloc(0);
  /** How much of each write that waits has gone in. */
  private readonly progress = new WeakMap<OpenFile, number>();

  open(file: OpenFile): void {
    if (!file.reads && file.has('O_NONBLOCK') && !this.has('reads')) fail('ENXIO');
    this.ends.add(file);
    if (!file.has('O_NONBLOCK') && !(this.has('reads') && this.has('writes'))) throw WAITING;
  }

  close(file: OpenFile): void {
    this.ends.delete(file);
    if (this.ends.size === 0) this.held = Buffer.alloc(0);
  }

  read(file: OpenFile, size: number): Uint8Array {
    if (size > 0 && this.held.length === 0 && this.has('writes')) file.wait();
    const data = this.held.subarray(0, size);
    this.held = this.held.subarray(size);
    return data;
  }

  write(file: OpenFile, data: Uint8Array): number {
    const before = this.progress.get(file) ?? 0;
    this.progress.delete(file);
    if (data.length > 0 && !this.has('reads')) return before || fail('EPIPE');
    const room = CAPACITY - this.held.length;
    const done = data.length <= PIPE_BUF && data.length > room ? 0 : Math.min(data.length, before + room);
    this.held = Buffer.concat([this.held, data.subarray(before, done)]);
    if (done === data.length || (done > 0 && file.has('O_NONBLOCK'))) return done;
    this.progress.set(file, done);
    return file.wait();
  }

  private has(access: 'reads' | 'writes'): boolean {
    return [...this.ends].some((file) => file[access]);
  }
}
