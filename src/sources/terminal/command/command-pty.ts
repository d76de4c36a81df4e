import { closeSync, constants, openSync } from 'node:fs';
import { now } from '../../../lifetime/clock.ts';
import { EPOLLET, EPOLLWRNORM, watchEvents } from '../../../linux/epoll.ts';
import { POLLIN, pollEvents, readSome, WOULD_BLOCK, writeSome } from '../../../linux/fd-io.ts';
import { maySleepInPoll, processStat, processTree } from '../../../linux/processes.ts';
import { enterPacketMode, openPty } from '../../../linux/pty.ts';
import { foregroundGroup } from '../../../linux/termios.ts';
import { FaultError, reason } from '../../../support/errors.ts';

const TIOCPKT_DATA = 0;
/** The most that the line discipline hands over at once, with packet mode's status byte. */
const READ_BYTES = 4097;
const BATCH_BYTES = 1 << 17;
/** After this much, more is likely to follow at once, and waiting for it costs less than a frame and a turn of the loop. */
const FLOOD = { bytes: 1024, pauseMs: 1, longestMs: 8 } as const;

/** What one turn of reading gave: output, then perhaps a packet-mode event. `data` is valid until the next. */
export interface Batch {
  readonly data: Buffer;
  readonly events: number;
}

/** The pty that a command runs on, in packet mode. */
export class CommandPty {
  readonly master: number;
  readonly path: string;
  /** Held for what only that side can tell: whether the program is waiting, and when it sets the modes. */
  private readonly slave: number;
  private readonly batch = Buffer.alloc(1 + BATCH_BYTES);

  constructor() {
    try {
      ({ master: this.master, path: this.path } = openPty());
      this.slave = openSync(this.path, constants.O_RDWR | constants.O_NOCTTY | constants.O_NONBLOCK);
    } catch (error) {
      throw new FaultError(`cannot make a pty: ${reason(error)}; check that /dev/pts is mounted and has room`);
    }
    enterPacketMode(this.master);
  }

  /** Reads what is there, up to a batch or an event. */
  read(): Batch {
    const { batch } = this;
    const started = now();
    let length = 0;
    let events = TIOCPKT_DATA;
    while (events === TIOCPKT_DATA && length + READ_BYTES <= batch.length) {
      // Each read starts with its status byte, which borrows the place of the last byte so far.
      const borrowed = batch[length];
      const count = readSome(this.master, batch.subarray(length), READ_BYTES);
      if (count === WOULD_BLOCK && length >= FLOOD.bytes && this.awaitMore(started)) continue;
      if (count <= 0) break;
      events = batch[length];
      batch[length] = borrowed;
      length += count - 1;
    }
    return { data: batch.subarray(1, 1 + length), events };
  }

  /** The same, where the output matters: the kernel reports an event ahead of the output that came before it. */
  readPastEvent(): Batch {
    const first = this.read();
    if (first.data.length > 0) return first;
    const { data, events } = this.read();
    return { data, events: events | first.events };
  }

  /** Types as many of the bytes as fit, and gives their number. */
  write(bytes: Buffer): number {
    return writeSome(this.master, bytes);
  }

  /**
   * Calls back when the modes are set. The kernel then wakes all who wait on the slave, whereas the wake-ups of output
   * name EPOLLOUT alone and so pass this watch by. The result ends it.
   */
  watchModes(onSet: () => void): () => void {
    return watchEvents(this.slave, EPOLLWRNORM | EPOLLET, onSet);
  }

  get hasUnreadInput(): boolean {
    return (pollEvents(this.slave, POLLIN) & POLLIN) !== 0;
  }

  /** Whether a process is blocked in read(2). It then holds a lock, which even a read of no bytes must have. */
  get hasBlockedReader(): boolean {
    return readSome(this.slave, this.batch, 0) === WOULD_BLOCK;
  }

  /** Whether a foreground process among those under `root` sleeps in poll(2) or its like, perhaps for a key. */
  hasPollingProcess(root: number): boolean {
    const foreground = foregroundGroup(this.master);
    return processTree(root).some((pid) => processStat(pid)?.group === foreground && maySleepInPoll(pid));
  }

  /** Hangs up on whatever still runs. */
  close(): void {
    closeSync(this.slave);
    closeSync(this.master);
  }

  private awaitMore(started: number): boolean {
    return now() - started < FLOOD.longestMs && pollEvents(this.master, POLLIN, FLOOD.pauseMs) === POLLIN;
  }
}
