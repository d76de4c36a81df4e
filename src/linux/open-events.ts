import { closeSync, constants } from 'node:fs';
import { dirname } from 'node:path';
import { readSome } from './fd-io.ts';
import { checked, libcFunction } from './libc.ts';

const IN_ACCESS = 0x01;
const IN_CLOSE = 0x18;
const IN_OPEN = 0x20;
const IN_CLOEXEC = 0x8_0000;
/** struct inotify_event is a watch, a mask, a cookie and the length of the name that follows. */
const EVENT_WORDS = 4;

const init = libcFunction<[number]>('int inotify_init1(int)');
const addWatch = libcFunction<[number, string, number]>('int inotify_add_watch(int, const char *, uint32_t)');

/** inotify(7), without waiting. */
class Events {
  /** Readable when there are events. */
  readonly fd = checked('inotify_init1', init(constants.O_NONBLOCK | IN_CLOEXEC));
  private readonly words = new Int32Array(1024);
  private readonly bytes = Buffer.from(this.words.buffer);

  close(): void {
    closeSync(this.fd);
  }

  protected add(path: string, mask: number): number {
    return checked('inotify_add_watch', addWatch(this.fd, path, mask));
  }

  /** Those since the last call, oldest first. */
  protected read(): { watch: number; mask: number; name: string }[] {
    const { words, bytes } = this;
    const events = [];
    for (let size = readSome(this.fd, bytes); size > 0; size = readSome(this.fd, bytes)) {
      for (let at = 0; 4 * at < size; at += EVENT_WORDS + words[at + 3] / 4) {
        const start = 4 * (at + EVENT_WORDS);
        const [name] = bytes.toString('utf8', start, start + words[at + 3]).split('\0');
        events.push({ watch: words[at], mask: words[at + 1], name });
      }
    }
    return events;
  }
}

/** Knows whether any process has read from a file. */
export class ReadEvents extends Events {
  private isClosed = false;

  constructor(path: string) {
    super();
    this.add(path, IN_ACCESS);
  }

  /** Since the last call. */
  hasRead(): boolean {
    return !this.isClosed && this.read().length > 0;
  }

  override close(): void {
    this.isClosed = true;
    super.close();
  }
}

/** Each opening of a file, and each last closing of what was opened, by any process. */
export class OpenEvents extends Events {
  private readonly watch: number;

  constructor(path: string) {
    super();
    this.watch = this.add(path, IN_OPEN | IN_CLOSE);
    // The kernel merges an event with an equal one just before it. The folder's events come between them.
    this.add(dirname(path), IN_OPEN | IN_CLOSE);
  }

  take(): ('open' | 'close')[] {
    const own = this.read().filter(({ watch, mask }) => watch === this.watch && mask & (IN_OPEN | IN_CLOSE));
    return own.map(({ mask }) => (mask & IN_OPEN ? 'open' : 'close'));
  }
}

/** The last closings of a folder's files. */
export class FolderCloses extends Events {
  constructor(folder: string) {
    super();
    this.add(folder, IN_CLOSE);
  }

  /** Gives their names. */
  take(): string[] {
    return this.read().map(({ name }) => name);
  }
}
