import {
  closeSync,
  constants,
  fchmodSync,
  fchownSync,
  fstatSync,
  lstatSync,
  openSync,
  readlinkSync,
  statSync,
  symlinkSync,
  unlinkSync,
} from 'node:fs';
import { defer } from '../../../lifetime/signals.ts';
import { EPOLLET, EPOLLWRNORM, watchEvents } from '../../../linux/epoll.ts';
import { FdWatcher, POLLIN, pollEvents } from '../../../linux/fd-io.ts';
import { OpenEvents, ReadEvents } from '../../../linux/open-events.ts';
import { enterPacketMode, openPty, TIOCPKT_FLUSHREAD } from '../../../linux/pty.ts';
import { linkTarget } from '../../../linux/system-files.ts';
import { getTermios, setTermios } from '../../../linux/termios.ts';
import { CONTROL_FLAGS, INPUT_FLAGS, LOCAL_FLAGS } from '../../../linux/termios-flags.ts';
import { discardQueue, resetDiscipline, setExclusiveMode } from '../../../linux/tty-queues.ts';
import { sudoUser } from '../../../output/sudo-owner.ts';
import type { LineSettings } from '../../../protocols/devices/serial/line-settings.ts';
import { attempt, DevcapError, errorCode, FaultError, reason } from '../../../support/errors.ts';
import { printable } from '../../../support/printable.ts';
import { Channel } from './channel.ts';
import { lineOf, SOFTWARE_FLOW, transparentTermios } from './line-termios.ts';
import type { InputWatch, ProgramEnd } from './port.ts';

const REMEDIES: Readonly<Record<string, string>> = {
  EEXIST: 'devcap replaces nothing, so remove it or choose another path',
  ENOENT: 'make its folder first',
  EMFILE: 'raise fs.inotify.max_user_instances or the limit on open files',
};

/** A program may still change its pty's owner or mode just after it has made a link. */
const SET_UP_MS = 100;

/** The settings that a pty keeps. It forces eight data bits without parity. */
const SETTINGS = ['baud', 'stopBits', 'rtscts', 'xonxoff'] as const;
export type LinkSettings = Pick<LineSettings, (typeof SETTINGS)[number]>;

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

/** The sticky bit, which means nothing on a pty, tells any user's devcap that this one is another's link. */
export const LINK_MARK = 0o1000;

/** Whether a path is a link to a pty that has closed. Its number may have gone to a younger pty, such as `own`. */
export function isDeadLink(path: string, own?: string): boolean {
  const target = linkTarget(path);
  if (!/^\/dev\/pts\/\d+$/.test(target)) return false;
  const pty = statSync(target, { throwIfNoEntry: false });
  return pty === undefined || target === own || pty.ctimeMs > lstatSync(path).mtimeMs + SET_UP_MS;
}

/** A pty behind a symbolic link, which programs can open, close and open again as they would a serial port. */
export class Link implements ProgramEnd {
  private readonly master: number;
  /** Held open, so that the master never hangs up and the queues can be reached. */
  private readonly slave: number;
  private readonly openEvents: OpenEvents;
  /** What `close` must undo, in the order in which it was done. */
  private readonly undo: (() => void)[] = [];
  private readonly ptyPath: string;
  /** Whether programs will ask for a form of character that a pty refuses. */
  readonly hasOtherForm: boolean;
  private settings: LinkSettings;
  private openers = 0;
  /** Bytes that may be from a program whose opening has not been told yet. */
  private readonly early: Buffer[] = [];
  private onDiscard: (() => void) | undefined;
  private running: { readonly channel: Channel; readonly events: LinkEvents } | undefined;

  constructor(
    readonly path: string,
    line: LineSettings,
    /** Whether a tracer makes up for what a pty lacks, so that it can start as a port does. */
    isTraced = false,
  ) {
    this.hasOtherForm = !isTraced && (line.parity !== 'none' || line.dataBits !== 8);
    try {
      const pty = openPty();
      this.master = this.owned(pty.master);
      this.slave = this.owned(openSync(pty.path, constants.O_RDWR | constants.O_NOCTTY | constants.O_NONBLOCK));
      // A pty starts with echo on, and would send the device's bytes back to it.
      const raw = transparentTermios(getTermios(this.slave), line);
      setTermios(this.slave, {
        ...raw,
        cflag: isTraced ? raw.cflag | CONTROL_FLAGS.hupcl : raw.cflag & ~CONTROL_FLAGS.clocal,
      });
      this.ptyPath = pty.path;
      this.settings = this.readSettings();
      fchmodSync(this.slave, fstatSync(this.slave).mode | LINK_MARK);
      this.giveToSudoUser();
      this.openEvents = new OpenEvents(pty.path);
      this.undo.push(() => this.openEvents.close());
      this.publish();
    } catch (error) {
      throw this.failure(error);
    }
  }

  start(events: LinkEvents): Channel {
    const channel = new Channel(this.master, {
      ...events,
      data: (bytes) => {
        if (!this.onDiscard) events.data(bytes);
        else if (bytes[0] & TIOCPKT_FLUSHREAD) this.onDiscard();
        else if (bytes.length > 1) this.deliver(bytes.subarray(1), events);
      },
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

  watchInput(discarded: () => void): InputWatch {
    try {
      const reads = new ReadEvents(this.ptyPath);
      this.undo.push(() => reads.close());
      enterPacketMode(this.master);
      this.onDiscard = discarded;
      return reads;
    } catch (error) {
      throw this.failure(error);
    }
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

  /** Whether a port with its settings would lower DTR and RTS at the last close. */
  get hangsUpAtClose(): boolean {
    return (getTermios(this.master).cflag & CONTROL_FLAGS.hupcl) !== 0;
  }

  close(): void {
    for (const step of this.undo.splice(0).reverse()) step();
  }

  /** An emulated device answers at once, and the close of the program before would discard that answer. */
  private deliver(bytes: Buffer, events: LinkEvents): void {
    if (this.early.length > 0 || pollEvents(this.openEvents.fd, POLLIN) & POLLIN) this.early.push(Buffer.from(bytes));
    else events.data(bytes);
  }

  private failure(error: unknown): DevcapError {
    this.close();
    if (error instanceof DevcapError) return error;
    const remedy = REMEDIES[errorCode(error) ?? ''] ?? 'choose a path that you may write';
    return new FaultError(`cannot make the link ${printable(this.path)}: ${reason(error)}; ${remedy}`);
  }

  private owned(fd: number): number {
    this.undo.push(() => closeSync(fd));
    return fd;
  }

  /** Whoever needs sudo for the port seldom wants to run the program as root too. */
  private giveToSudoUser(): void {
    const user = sudoUser();
    if (user) fchownSync(this.slave, user.uid, -1);
  }

  private publish(): void {
    const target = this.ptyPath;
    if (isDeadLink(this.path, target)) unlinkSync(this.path);
    symlinkSync(target, this.path);
    const remove = (): void => void attempt(() => readlinkSync(this.path) === target && unlinkSync(this.path));
    this.undo.push(remove, defer(remove));
  }

  private readSettings(): LinkSettings {
    const termios = getTermios(this.master);
    const { baud, stopBits, rtscts } = lineOf(termios);
    return { baud, stopBits, rtscts, xonxoff: termios.iflag & SOFTWARE_FLOW };
  }

  private noticeSettings(): void {
    const settings = this.readSettings();
    if (SETTINGS.every((name) => settings[name] === this.settings[name])) return;
    this.settings = settings;
    this.running?.events.settings(settings);
  }

  noticeOpeners(): void {
    if (!this.running) return;
    const { channel, events } = this.running;
    const happened = this.openEvents.take();
    const release = (): void => {
      for (const bytes of this.early.splice(0)) events.data(bytes);
    };
    if (!happened.includes('open')) release();
    for (const [index, event] of happened.entries()) {
      if (event === 'open') {
        if (++this.openers === 1) events.opened();
      } else if (this.openers === 1) this.hangUp(channel, events, happened.includes('open', index));
      else if (this.openers > 1) this.openers--;
    }
    if (this.early.length > 0 && !(pollEvents(this.openEvents.fd, POLLIN) & POLLIN)) release();
  }

  /**
   * A pty drops parity and forces eight bits. Debian's tcsetattr(3) then fails with EINVAL, unless the call changed
   * something else. So between programs the link gets two flags that mean nothing on a raw pty, and that programs clear.
   */
  private leaveSomethingToChange(isReopened: boolean): void {
    // A program may have given the pty a line discipline without termios.
    const left = attempt(() => getTermios(this.slave));
    if (!left || isReopened || pollEvents(this.openEvents.fd, POLLIN) & POLLIN) return;
    setTermios(this.slave, { ...left, iflag: left.iflag | INPUT_FLAGS.ignbrk, lflag: left.lflag | LOCAL_FLAGS.echoe });
  }

  /** A real port forgets its unread bytes, its lock, its line discipline and an XOFF at the last close. */
  private hangUp(channel: Channel, events: LinkEvents, isReopened: boolean): void {
    if (this.hasOtherForm) this.leaveSomethingToChange(isReopened);
    this.noticeSettings();
    if (!(isReopened && this.onDiscard)) channel.readPending();
    this.openers = 0;
    channel.discardBacklog();
    if (!isReopened) resetDiscipline(this.slave);
    attempt(() => discardQueue(this.slave, 'input'));
    setExclusiveMode(this.slave, false);
    events.closed();
  }
}
