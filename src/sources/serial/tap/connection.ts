import { setTimeout as sleep } from 'node:timers/promises';
import { NOT_SEEN } from '../../../capfile/frame.ts';
import { now } from '../../../lifetime/clock.ts';
import type { LineSettings } from '../../../protocols/devices/serial/line-settings.ts';
import { reason } from '../../../support/errors.ts';
import { counted } from '../../../support/printable.ts';
import type { Reporter, Sink } from '../../kit/source.ts';
import { type Port, type PortEvents, UnpluggedError, type Wire } from '../line/port.ts';
import { addressOf } from '../line/port-names.ts';
import { openPort } from '../ports/open.ts';

const RETRY_MS = { local: 50, network: 500 } as const;
/** udev gives a new port its group a moment after its name, so only a refusal that lasts is told. */
const QUIET_REFUSAL_MS = 2000;

export interface ConnectionEvents extends PortEvents {
  unplugged(): void;
  /** Before any of its bytes. */
  replugged(port: Port): void;
}

/** A port of the tap, which with `--follow` can come and go. */
export class Connection {
  /** Absent while it is awaited. */
  port: Port | undefined;
  wire: Wire | undefined;
  /** What the program has written while there was no port. */
  private unsent = 0;
  private hasReceived = false;
  private readonly warned = new Set<string>();
  private readonly stopper = new AbortController();

  constructor(
    readonly path: string,
    /** What the port is given when it comes back. */
    public settings: Partial<LineSettings>,
    private readonly reporter: Reporter,
    private readonly follows = false,
  ) {}

  /** With `--follow`, a port that is not there is left to be awaited. */
  async open(signal?: AbortSignal): Promise<void> {
    this.port = await this.openPort(signal).catch((error) =>
      this.follows && error instanceof UnpluggedError ? undefined : Promise.reject(error),
    );
  }

  /** A program may ask for the same thing again and again, and a port may come back many times. */
  readonly warn = (text: string): void => {
    if (!this.warned.has(text)) this.reporter.warn(text);
    this.warned.add(text);
  };

  start(events: ConnectionEvents): void {
    if (this.port) this.use(this.port, events);
    else void this.awaitPort(events);
  }

  write(bytes: Uint8Array): void {
    if (this.wire) this.wire.write(bytes);
    else this.unsent += bytes.length;
  }

  stopWaiting(): void {
    this.stopper.abort();
  }

  /** Tells what did not reach the port, and whether it was silent or its bytes were damaged. `where` names it. */
  report(sink: Sink, where: string): void {
    this.reportUnsent();
    const errors = this.port?.errors?.join(', ');
    if (errors) {
      const text = `${where} counted ${errors}, so received bytes are wrong or missing`;
      sink.comment(NOT_SEEN + text);
      this.reporter.warn(text, true);
    } else if (!this.hasReceived && !sink.isFull) {
      const cause = this.port ? "; check the device's power, the wiring and the speed" : ', which is not there';
      this.reporter.warn(`nothing came from ${where}${cause}`);
    }
  }

  close(): void {
    this.stopWaiting();
    this.port?.close();
  }

  private openPort(signal?: AbortSignal): Promise<Port> {
    return openPort(this.path, this.settings, { reporter: this, signal });
  }

  private use(port: Port, events: ConnectionEvents): void {
    const wire = port.start({
      ...events,
      data: (bytes) => {
        events.data(bytes);
        this.hasReceived = true;
      },
      failed: (error) => {
        if (this.follows && error instanceof UnpluggedError) void this.awaitPort(events);
        else events.failed(error);
      },
    });
    // It may have been unplugged again already.
    if (this.port) this.wire = wire;
  }

  private async awaitPort(events: ConnectionEvents): Promise<void> {
    const { path, reporter } = this;
    const { signal } = this.stopper;
    const isRemote = addressOf(path) !== undefined;
    this.unsent += this.wire?.backlog ?? 0;
    // While the old port is open, the kernel gives the adapter another name when it comes back.
    this.port?.close();
    [this.port, this.wire] = [undefined, undefined];
    if (signal.aborted) return;
    events.unplugged();
    reporter.note(`waiting for ${path} to ${isRemote ? 'answer' : 'be plugged in'}`);
    const port = await this.reopen(isRemote, signal);
    if (!port || signal.aborted) return port?.close();
    this.port = port;
    events.replugged(port);
    reporter.note(`${path} is ${isRemote ? 'connected' : 'plugged in'}`);
    this.reportUnsent();
    this.use(port, events);
  }

  private async reopen(isRemote: boolean, signal: AbortSignal): Promise<Port | undefined> {
    let tellAt: number | undefined;
    while (await sleep(RETRY_MS[isRemote ? 'network' : 'local'], true, { signal }).catch(() => false)) {
      try {
        return await this.openPort(signal);
      } catch (error) {
        if (signal.aborted || (error instanceof UnpluggedError && !isRemote)) continue;
        tellAt ??= now() + QUIET_REFUSAL_MS;
        if (now() < tellAt) continue;
        tellAt = Number.POSITIVE_INFINITY;
        this.reporter.warn(`still waiting: ${reason(error)}`);
      }
    }
    return undefined;
  }

  private reportUnsent(): void {
    if (this.unsent > 0)
      this.reporter.warn(`${counted(this.unsent, 'recorded byte')} did not reach ${this.path}, which was unplugged`);
    this.unsent = 0;
  }
}
