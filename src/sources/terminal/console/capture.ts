import { statSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { Frame, LinkType } from '../../../capfile/frame.ts';
import { CONSOLE_MINORS, major, minor, TTY_MAJOR, VCS_MAJOR } from '../../../linux/device-number.ts';
import { EPOLLET, EPOLLPRI, watchEvents } from '../../../linux/epoll.ts';
import { libc } from '../../../linux/libc.ts';
import { FaultError, reason } from '../../../support/errors.ts';
import { printable } from '../../../support/printable.ts';
import { LiveClock } from '../../kit/clock.ts';
import type { Capture, Reporter, Sink } from '../../kit/source.ts';
import { ScreenChanges } from './changes.ts';
import { ScreenReader } from './screen.ts';

/** The least time between two readings, which bounds the cost of a console that scrolls without pause. */
const SETTLE_MS = 10;

/** The number of the console that a tty, vcs, vcsa or vcsu device belongs to. */
function consoleNumber(path: string): number {
  const remedy = 'devcap list shows the consoles';
  let device: number;
  try {
    const stats = statSync(path);
    device = stats.isCharacterDevice() ? stats.rdev : 0;
  } catch (error) {
    throw new FaultError(`cannot open ${printable(path)}: ${reason(error)}; ${remedy}`);
  }
  if (major(device) === VCS_MAJOR || (major(device) === TTY_MAJOR && minor(device) < CONSOLE_MINORS)) {
    return minor(device) % CONSOLE_MINORS;
  }
  throw new FaultError(
    `${printable(path)} is not a virtual console; ${remedy}, and the tty source takes other terminals`,
  );
}

export class ConsoleCapture implements Capture {
  private readonly name: string;
  private readonly reader: ScreenReader;

  constructor(
    path: string,
    private readonly reporter: Reporter,
  ) {
    const number = consoleNumber(path);
    libc();
    this.name = `/dev/tty${number}`;
    this.reader = new ScreenReader(number);
  }

  async run(sink: Sink): Promise<undefined> {
    const frame = new Frame();
    const clock = new LiveClock();
    const description = `Screen of the virtual console ${this.name}`;
    frame.interface = sink.addInterface({ linkType: LinkType.exportedPdu, name: this.name, description });
    const changes = new ScreenChanges((bytes) => {
      frame.setBytes(bytes);
      sink.write(frame);
    });
    for await (const _ of this.wakes(sink)) {
      const screen = this.reader.read();
      clock.stamp(frame);
      if (screen === undefined) {
        changes.close();
        this.reporter.note(`${this.name} was deallocated`);
        break;
      }
      changes.update(screen);
    }
  }

  close(): void {
    this.reader.close();
  }

  /** Yields at the start, after each change, and once more at the stop. */
  private async *wakes(sink: Sink): AsyncGenerator<void> {
    let wake = (): void => {};
    const unwatch = watchEvents(this.reader.vcsa, EPOLLPRI | EPOLLET, () => wake());
    sink.signal.addEventListener('abort', () => wake());
    try {
      while (!sink.signal.aborted) {
        const woken = new Promise<void>((resolve) => {
          wake = resolve;
        });
        yield;
        await Promise.all([woken, sleep(SETTLE_MS), sink.drained()]);
      }
      yield;
    } finally {
      unwatch();
    }
  }
}
