import { closeSync, constants, fchownSync, openSync, readlinkSync, symlinkSync, unlinkSync } from 'node:fs';
import { EPOLLET, EPOLLWRNORM, watchEvents } from '../../../linux/epoll.ts';
import { FdWatcher } from '../../../linux/fd-io.ts';
import { OpenEvents } from '../../../linux/open-events.ts';
import { POLLIN, pollEvents } from '../../../linux/poll.ts';
import { openPty } from '../../../linux/pty.ts';
import { getTermios, setTermios } from '../../../linux/termios.ts';
import { discardQueue, endExclusiveMode } from '../../../linux/tty-queues.ts';
import type { LineSettings } from '../../../protocols/devices/serial/line-settings.ts';
import { DevcapError, errorCode, FaultError, reason } from '../../../support/errors.ts';
import { printable } from '../../../support/printable.ts';
import { Channel } from './channel.ts';
import { ifPresent } from './if-present.ts';
import { lineOf, transparentTermios } from './line-termios.ts';

const REMEDIES: Readonly<Record<string, string>> = {
  EEXIST: 'devcap replaces nothing, so remove it or choose another path',
  ENOENT: 'make its folder first',
  EMFILE: 'raise fs.inotify.max_user_instances or the limit on open files',
};

/** The settings that a pty keeps. It forces eight data bits without parity. */
export type LinkSettings = Pick<LineSettings, 'baud' | 'stopBits' | 'rtscts'>;

export interface LinkEvents {
  /** The first program opened the link. */
  opened(): void;
  /** The last one closed it. */
  closed(): void;
  settings(settings: LinkSettings): void;
  /** The bytes are valid only during the call. */
  data(bytes: Buffer): void;
  drained(): void;
  failed(error: FaultError): void;
}

/** A pty behind a symbolic link, which programs can open, close and open again as they would a serial port. */
export class Link {
  private readonly master: number;
  /** Held open, so that the master never hangs up and the queues can be reached. */
  private readonly slave: number;
  private readonly openEvents: OpenEvents;
  /** What `close` must undo, in the order in which it was done. */
  private readonly undo: (() => void)[] = [];
  private settings: LinkSettings;
  private openers = 0;
  private running: { readonly channel: Channel; readonly events: LinkEvents } | undefined;

  constructor(
    readonly path: string,
    line: LineSettings,
  ) {
    try {
      const pty = openPty();
      this.master = this.owned(pty.master);
      this.slave = this.owned(openSync(pty.path, constants.O_RDWR | constants.O_NOCTTY | constants.O_NONBLOCK));
      // A pty starts with echo on, and would send the device's bytes back to it.
      setTermios(this.slave, { ...transparentTermios(getTermios(this.slave), line), iflag: 0 });
      this.settings = this.readSettings();
      this.giveToSudoUser();
      this.openEvents = new OpenEvents(pty.path);
      this.undo.push(() => this.openEvents.close());
      this.publish(pty.path);
    } catch (error) {
      this.close();
      if (error instanceof DevcapError) throw error;
      const remedy = REMEDIES[errorCode(error) ?? ''] ?? 'choose a path that you may write';
      throw new FaultError(`cannot make the link ${printable(path)}: ${reason(error)}; ${remedy}`);
    }
  }

  start(events: LinkEvents): Channel {
    const channel = new Channel(this.master, {
      ...events,
      // What the program did before it wrote must be known first.
      beforeRead: () => this.isOpen() && this.noticeSettings(),
      ended: (error) =>
        events.failed(new FaultError(`the link ${printable(this.path)} failed: ${reason(error ?? 'hung up')}`)),
    });
    this.running = { channel, events };
    const openWatcher = new FdWatcher(this.openEvents.fd, () => channel.guard(() => this.noticeOpeners()));
    openWatcher.want(true);
    const onSettings = (): void => channel.guard(() => this.isOpen() && this.noticeSettings());
    const stopWatching = watchEvents(this.slave, EPOLLWRNORM | EPOLLET, onSettings);
    this.undo.push(
      () => channel.close(),
      () => openWatcher.close(),
      stopWatching,
    );
    return channel;
  }

  /** Whether a program has the link open at this moment. */
  isOpen(): boolean {
    if (this.openers === 0) this.noticeOpeners();
    return this.openers > 0;
  }

  /** Whether the program has read all that it was sent. Closing the link would take the rest from it. */
  get isIdle(): boolean {
    return this.openers === 0 || (this.running?.channel.backlog === 0 && !(pollEvents(this.slave, POLLIN) & POLLIN));
  }

  close(): void {
    for (const step of this.undo.splice(0).reverse()) step();
  }

  private owned(fd: number): number {
    this.undo.push(() => closeSync(fd));
    return fd;
  }

  /** Whoever needs sudo for the port seldom wants to run the program as root too. */
  private giveToSudoUser(): void {
    const user = Number.parseInt(process.env.SUDO_UID ?? '', 10);
    if (process.getuid?.() === 0 && user > 0) fchownSync(this.slave, user, -1);
  }

  private publish(target: string): void {
    symlinkSync(target, this.path);
    const remove = (): void => {
      process.off('exit', remove);
      ifPresent(() => readlinkSync(this.path) === target && unlinkSync(this.path));
    };
    process.on('exit', remove);
    this.undo.push(remove);
  }

  private readSettings(): LinkSettings {
    const { baud, stopBits, rtscts } = lineOf(getTermios(this.master));
    return { baud, stopBits, rtscts };
  }

  private noticeSettings(): void {
    const settings = this.readSettings();
    const { baud, stopBits, rtscts } = this.settings;
    if (settings.baud === baud && settings.stopBits === stopBits && settings.rtscts === rtscts) return;
    this.settings = settings;
    this.running?.events.settings(settings);
  }

  private noticeOpeners(): void {
    if (!this.running) return;
    const { channel, events } = this.running;
    for (const event of this.openEvents.take()) {
      if (event === 'open') {
        if (++this.openers === 1) events.opened();
      } else if (this.openers === 1) this.hangUp(channel, events);
      else if (this.openers > 1) this.openers--;
    }
  }

  /** A real port forgets its unread bytes and its lock at the last close. */
  private hangUp(channel: Channel, events: LinkEvents): void {
    this.noticeSettings();
    channel.readPending();
    this.openers = 0;
    channel.discardBacklog();
    discardQueue(this.slave, 'input');
    endExclusiveMode(this.slave);
    events.closed();
  }
}
