import { closeSync, constants } from 'node:fs';
import { dirname } from 'node:path';
import { readSome } from './fd-io.ts';
import { checked, libcFunction } from './libc.ts';

const IN_CLOSE = 0x18;
const IN_OPEN = 0x20;
const IN_CLOEXEC = 0x8_0000;
/** struct inotify_event is a watch, a mask, a cookie and the length of the name that follows. */
const EVENT_WORDS = 4;

const init = libcFunction<[number]>('int inotify_init1(int)');
const addWatch = libcFunction<[number, string, number]>('int inotify_add_watch(int, const char *, uint32_t)');

/** Each opening of a file, and each last closing of what was opened, by any process. */
export class OpenEvents {
  /** Readable when there are events. */
  readonly fd = checked('inotify_init1', init(constants.O_NONBLOCK | IN_CLOEXEC));
  private readonly watch: number;
  private readonly words = new Int32Array(1024);
  private readonly bytes = new Uint8Array(this.words.buffer);

  constructor(path: string) {
    this.watch = checked('inotify_add_watch', addWatch(this.fd, path, IN_OPEN | IN_CLOSE));
    // The kernel merges an event with an equal one just before it. The folder's events come between them.
    checked('inotify_add_watch', addWatch(this.fd, dirname(path), IN_OPEN | IN_CLOSE));
  }

  /** The events since the last call, oldest first. */
  take(): ('open' | 'close')[] {
    const { words } = this;
    const events: ('open' | 'close')[] = [];
    for (let size = readSome(this.fd, this.bytes); size > 0; size = readSome(this.fd, this.bytes)) {
      for (let at = 0; 4 * at < size; at += EVENT_WORDS + words[at + 3] / 4) {
        const mask = words[at] === this.watch ? words[at + 1] : 0;
        if (mask & (IN_OPEN | IN_CLOSE)) events.push(mask & IN_OPEN ? 'open' : 'close');
      }
    }
    return events;
  }

  close(): void {
    closeSync(this.fd);
  }
}
