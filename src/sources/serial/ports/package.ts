// A port through the serialport package, for the systems where devcap's own code does not run.
import { accessSync, constants } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { MODEM_LINES } from '../../../linux/modem-lines.ts';
import { type LineSettings, withSettings } from '../../../protocols/devices/serial/line-settings.ts';
import { FaultError, reason } from '../../../support/errors.ts';
import { printable } from '../../../support/printable.ts';
import {
  describeSettings,
  discardedOutput,
  HANG_UP_POLL_MS,
  MODEM_POLL_MS,
  type Port,
  type PortControl,
  type PortEvents,
  portLost,
  shortfall,
  UnpluggedError,
  USUAL_LINE,
  type Warner,
  type Wire,
} from '../line/port.ts';
import { comPortOf } from '../line/port-names.ts';
import { type Binding, binding } from '../line/serialport.ts';
import { cannotOpenDevice, lockedPort, notAPort, otherHolders, SEE_LIST, warnOfOtherReaders } from './local.ts';

type Handle = Awaited<ReturnType<Binding['open']>>;
type Step = () => Promise<unknown>;

const READ_BYTES = 4096;
/** A write cannot be called off, so each is short. */
const WRITE_BYTES = 1024;
const POLLED = { readable: 1, writable: 2 } as const;

/** The package tells the cause only in words. */
function openFailure(path: string, line: LineSettings, error: unknown): FaultError {
  const [name, text] = [printable(path), reason(error)];
  if (/Cannot lock|busy/.test(text)) return lockedPort(path);
  if (/Inappropriate ioctl|GetCommState/.test(text)) return notAPort(path);
  if (/File not found|No such|Opening .* code 3$/.test(text))
    return new UnpluggedError(`cannot open ${name}: there is no such port; ${SEE_LIST}`);
  if (/Access denied|Opening .* code 32$/.test(text))
    return new FaultError(`cannot open ${name}: access is denied; close the program that is using it`);
  return new FaultError(`cannot set up ${name}: ${printable(text)}; check that it supports ${describeSettings(line)}`);
}

function openHandle(path: string, line: LineSettings, lock: boolean, hupcl = true): Promise<Handle> {
  const [xon, xoff, rtscts] = [line.xonxoff, line.xonxoff, line.rtscts].map(Boolean);
  const form = { dataBits: line.dataBits as 8, parity: line.parity as 'none', stopBits: line.stopBits as 1 };
  return binding().open({
    path: comPortOf(path) ?? path,
    baudRate: line.baud,
    ...form,
    xon,
    xoff,
    rtscts,
    lock,
    hupcl,
  });
}

/** Outside Windows, the package forgets that a read is waiting when a write has to wait, and the other way round. */
function waitForBoth(handle: Handle): void {
  if (!('poller' in handle)) return;
  const { poller } = handle;
  const poll = poller.poll.bind(poller);
  poller.poll = (wanted = 0) =>
    poll(Object.entries(POLLED).reduce((all, [name, bit]) => (poller.listenerCount(name) ? all | bit : all), wanted));
}

export class PackagePort implements Port, Wire {
  backlog = 0;
  modem: Port['modem'];
  readonly isUart: boolean;
  private events: PortEvents | undefined;
  /** Bytes, and the steps that must wait for them. */
  private queue: (Buffer | Step)[] = [];
  private isWorking = false;
  /** The end of the calls that need the handle to stay as it is. */
  private turn: Promise<unknown> = Promise.resolve();
  /** A change that is last in the queue, and that later ones join. */
  private lastChange: { step?: Buffer | Step; changes: Partial<LineSettings>; done: Promise<LineSettings> } | undefined;
  private outputs: number = MODEM_LINES.dtr | MODEM_LINES.rts;
  private isBreaking = false;
  /** Whether the driver may still hold bytes. */
  private hasWritten = false;
  private purges = 0;
  private pause: { readonly over: Promise<void>; end(): void } | undefined;
  private isClosed = false;

  static async open(path: string, settings: Partial<LineSettings>, reporter: Warner): Promise<PackagePort> {
    const line = withSettings(USUAL_LINE, settings);
    binding();
    try {
      if (comPortOf(path) === undefined) accessSync(path, constants.R_OK | constants.W_OK);
    } catch (error) {
      throw cannotOpenDevice(path, error);
    }
    // The package would change the port's settings before it finds the lock.
    if (otherHolders(path).some(({ hasLock }) => hasLock)) throw lockedPort(path);
    const handle = await openHandle(path, line, true).catch((error) => {
      throw openFailure(path, line, error);
    });
    const noLines = await handle.get().then(() => undefined, reason);
    const port = new PackagePort(path, line, handle, noLines, reporter);
    // Windows opens a port with RTS low.
    await port.applyOutputs();
    warnOfOtherReaders(path, reporter);
    return port;
  }

  private constructor(
    readonly path: string,
    public line: LineSettings,
    private handle: Handle,
    /** How a port without modem lines refuses to read them. */
    private readonly noLines: string | undefined,
    private readonly reporter: Warner,
  ) {
    this.isUart = noLines === undefined;
    const set = (lines: number, isHigh: boolean): void => {
      this.outputs = isHigh ? this.outputs | lines : this.outputs & ~lines;
      void this.applyOutputs();
    };
    this.modem = this.isUart ? { set } : undefined;
    waitForBoth(handle);
  }

  /** The driver is asked only now, since it answers by blocking a thread until it has sent all. */
  get isIdle(): boolean {
    if (this.hasWritten && !this.isWorking) void this.enqueue(() => this.drain());
    return this.isClosed || !this.isWorking;
  }

  start(events: PortEvents): Wire {
    this.events = events;
    void this.read(this.handle);
    this.watch(events).catch(this.fail);
    return this;
  }

  write(bytes: Uint8Array): void {
    this.backlog += bytes.length;
    for (let at = 0; at < bytes.length; at += WRITE_BYTES)
      this.queue.push(Buffer.from(bytes.subarray(at, at + WRITE_BYTES)));
    this.work().catch(this.fail);
  }

  setPaused(isPaused: boolean): void {
    if (isPaused === (this.pause !== undefined)) return;
    this.pause?.end();
    let end = (): void => {};
    this.pause = isPaused ? { over: new Promise((resolve) => (end = resolve)), end } : undefined;
  }

  setLine(changes: Partial<LineSettings>): Promise<LineSettings> {
    const last = this.lastChange;
    if (last?.step && this.queue.at(-1) === last.step) {
      Object.assign(last.changes, changes);
      return last.done;
    }
    const wanted = { ...changes };
    const done = this.enqueue(async () => {
      const asked = withSettings(this.line, wanted);
      if (describeSettings(asked) === describeSettings(this.line)) return;
      // The earlier bytes may be waiting for the very flow control that is being turned off.
      if (asked.rtscts || asked.xonxoff || !(this.line.rtscts || this.line.xonxoff)) await this.drain();
      await this.inTurn(() => this.apply(asked));
      await this.applyOutputs();
    }).then(() => this.line);
    this.lastChange = { step: this.queue.at(-1), changes: wanted, done };
    return done;
  }

  async control(name: PortControl): Promise<unknown> {
    // The package can only discard both directions, and input is read as it comes.
    if (name === 'flush-input') return undefined;
    if (name === 'flush-output' || name === 'flush-both') return this.discardOutput();
    return this.enqueue(async () => {
      await this.drain();
      this.isBreaking = name === 'break-on';
      await this.applyOutputs();
    });
  }

  close(): void {
    if (this.isClosed) return;
    if (this.backlog > 0 || (this.hasWritten && this.isWorking)) this.reporter.warn(discardedOutput(this.path));
    this.release();
  }

  /** Closing a port that flow control has stopped would block. */
  private release(): void {
    this.isClosed = true;
    void this.discardOutput();
    this.inTurn(() => this.handle.close()).catch(() => {});
  }

  private readonly fail = (error: unknown): void => {
    if (this.isClosed) return;
    // Drivers have many words for a port that has gone, and there is no other cause to tell it from.
    const failure = portLost(this.path, `was unplugged or hung up (${printable(reason(error))})`);
    const { backlog } = this;
    this.release();
    this.backlog = backlog;
    this.events?.failed(failure);
  };

  private inTurn<Result>(call: () => Promise<Result>): Promise<Result> {
    const result = this.turn.then(call);
    this.turn = result.catch(() => {});
    return result;
  }

  private enqueue(step: Step): Promise<void> {
    return new Promise((resolve) => {
      this.queue.push(() => step().then(() => resolve()));
      this.work().catch(this.fail);
    });
  }

  private async work(): Promise<void> {
    if (this.isWorking) return;
    this.isWorking = true;
    for (let item = this.queue.shift(); item && !this.isClosed; item = this.queue.shift())
      await (typeof item === 'function' ? item() : this.send(item));
    this.isWorking = false;
    if (!this.isClosed) this.events?.drained?.();
  }

  private async send(bytes: Buffer): Promise<void> {
    const { purges } = this;
    this.hasWritten = true;
    // On Windows a purge fails the write that is under way.
    await this.handle.write(bytes).catch((error) => purges === this.purges && Promise.reject(error));
    if (purges === this.purges) this.backlog -= bytes.length;
  }

  /** Some drivers cannot, and a port that has gone shows in the reads. */
  private async drain(): Promise<void> {
    if (this.hasWritten) await this.handle.drain().catch(() => {});
    this.hasWritten = false;
  }

  private async discardOutput(): Promise<void> {
    this.queue = this.queue.filter((item) => typeof item === 'function');
    this.backlog = 0;
    this.purges++;
    if (this.hasWritten) await this.inTurn(() => this.handle.flush()).catch(() => {});
  }

  private async read(handle: Handle): Promise<void> {
    const buffer = Buffer.allocUnsafe(READ_BYTES);
    try {
      while (handle.isOpen) {
        const { bytesRead } = await handle.read(buffer, 0, buffer.length);
        while (this.pause) await this.pause.over;
        if (bytesRead > 0 && !this.isClosed) this.events?.data(buffer.subarray(0, bytesRead));
      }
    } catch (error) {
      if (handle.isOpen) this.fail(error);
    }
  }

  /** This also finds a hang-up, which a read misses while it is paused, and can take for an empty one. */
  private async watch(events: PortEvents): Promise<void> {
    const interval = this.modem && events.modemLines ? MODEM_POLL_MS : HANG_UP_POLL_MS;
    for (let before: number | undefined; !this.isClosed; await sleep(interval)) {
      const high = await this.inTurn(() => this.handle.get()).catch((error) =>
        reason(error) === this.noLines ? undefined : Promise.reject(error),
      );
      if (!high || this.isClosed) continue;
      const lines = (['cts', 'dsr', 'dcd'] as const).reduce(
        (all, name) => (high[name] ? all | MODEM_LINES[name] : all),
        this.outputs,
      );
      if (lines !== before) events.modemLines?.(lines, lines ^ (before ?? lines));
      before = lines;
    }
  }

  /** A port without modem lines refuses, after it has begun or ended the break. */
  private applyOutputs(): Promise<unknown> {
    const [dtr, rts] = [MODEM_LINES.dtr, MODEM_LINES.rts].map((line) => (this.outputs & line) !== 0);
    const state = { dtr, rts, brk: this.isBreaking };
    return this.inTurn(() => this.handle.set(state)).catch(() => {});
  }

  private async apply(asked: LineSettings): Promise<void> {
    if (this.isClosed) return;
    const { baud, dataBits, parity } = this.line;
    // A pty has no data bits and no parity to set.
    const isOnlySpeed =
      describeSettings({ ...asked, baud, ...(!this.isUart && { dataBits, parity }) }) === describeSettings(this.line);
    try {
      await (isOnlySpeed ? this.handle.update({ baudRate: asked.baud }) : this.reopen(asked));
      this.line = asked;
    } catch {
      if (!this.handle.isOpen) await this.reopen(this.line);
      this.reporter.warn(`${this.path} ${shortfall(asked, this.line) ?? `stays at ${describeSettings(this.line)}`}`);
    }
  }

  /** The package sets all but the speed only as it opens a port. A second handle keeps DTR up, but Windows allows none. */
  private async reopen(line: LineSettings): Promise<void> {
    if (comPortOf(this.path) === undefined) return (await openHandle(this.path, line, false)).close();
    if (this.handle.isOpen) await this.handle.close();
    this.handle = await openHandle(this.path, line, true, (this.outputs & MODEM_LINES.dtr) !== 0);
    if (this.events) void this.read(this.handle);
  }
}
