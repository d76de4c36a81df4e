import { OUTPUTS } from '../../../linux/modem-lines.ts';
import { type DirectionName, FAULT_BITS } from '../../../protocols/devices/serial/frame.ts';
import { describeLine, type LineSettings, withSettings } from '../../../protocols/devices/serial/line-settings.ts';
import { attempt } from '../../../support/errors.ts';
import { LiveClock, type Timeline } from '../../kit/clock.ts';
import type { SecretOptions } from '../../kit/dialogue/options.ts';
import type { FrameInjector } from '../../kit/inject/frames.ts';
import type { Capture, Reporter, Sink } from '../../kit/source.ts';
import { Ending, linger } from '../line/ending.ts';
import type { LineClock } from '../line/idle-timer.ts';
import { describeSettings, type PortControl, type ProgramEnd, type Wire } from '../line/port.ts';
import { addressOf } from '../line/port-names.ts';
import { SerialRecorder } from '../recorder/recorder.ts';
import { type Framings, Transcript } from '../recorder/transcript.ts';
import type { Connection } from './connection.ts';
import { framingsUnder, Tamperer } from './tamperer.ts';

/**
 * How many bytes may wait for a side before the other is no longer read. Towards the device it is about a driver's
 * queue, which then blocks the program. Towards the program it is more, as a device cannot always be made to wait.
 */
const BACKLOG = { tx: 1 << 14, rx: 1 << 20 } as const;
/** The same for changes of settings and breaks, which wait behind the bytes. */
const MOST_REQUESTS = 64;
/** How long bytes that are on their way may take to arrive at the end. */
const LINGER_MS = 1000;

export interface TapPlan {
  readonly device: Connection;
  /** On a passive tap, the port that hears the wire to the device. */
  readonly txDevice?: Connection;
  /** Without one, the tap only listens. */
  readonly link?: ProgramEnd;
  readonly line: LineSettings;
  readonly reporter: Reporter;
  readonly framings: Framings;
  readonly decodeAs?: string;
  readonly secrets?: SecretOptions;
  /** Set for a device that answers within the call that writes to it. It cannot go with an injector. */
  readonly isHurried?: boolean;
  /** An emulated device's own. */
  readonly clock?: Timeline & LineClock;
  /** From `frameInjector`. It needs a link. */
  readonly injector?: FrameInjector;
}

/** "COM3 at 9600 8N1". */
export const describePort = (path: string, line: LineSettings): string =>
  line.baud === 0 ? path : `${path} at ${describeLine(line)}`;

const isSame = (one: LineSettings, other: LineSettings): boolean =>
  describeSettings(one) === describeSettings(other) && (one.xonxoff ?? 0) === (other.xonxoff ?? 0);

/** Passes bytes between a port and a program, and records them only afterwards, so that it adds the least delay. */
export class Tap implements Capture {
  private readonly connections: readonly Connection[];
  /** The settings and the modem lines, as the trace has them. */
  private line: LineSettings;
  private lines: number | undefined;
  /** Those of DTR and RTS that the program has lowered. */
  private lowered = 0;
  /** Both are gone once a rule has unplugged the program's end. */
  private link: ProgramEnd | undefined;
  private program: Wire | undefined;
  private tamperer: Tamperer | undefined;
  /** Those that the port has yet to carry out. */
  private readonly requests = new Set<Promise<unknown>>();
  private isEnding = false;
  /** Whether a program has had the line. */
  wasOpened = false;
  /** Ends the run as the sink's signal does. */
  stop: () => void = () => {};
  /** Called when a rule has unplugged the program's end, after which nothing more can happen on the line. */
  unplugged: () => void = () => this.stop();

  constructor(private readonly plan: TapPlan) {
    this.connections = plan.txDevice ? [plan.txDevice, plan.device] : [plan.device];
    this.line = plan.line;
    this.link = plan.link;
  }

  /** Whether no program has the line, and the last one's bytes have left. */
  get isUnused(): boolean {
    return !this.link?.isOpen() && (this.tamperer?.hasSent ?? true) && (this.plan.device.port?.isIdle ?? true);
  }

  get injects(): boolean {
    return this.plan.injector !== undefined;
  }

  async run(sink: Sink): Promise<undefined> {
    const { connections } = this;
    const { device, txDevice, link, decodeAs, secrets, reporter, injector } = this.plan;
    const framings = framingsUnder(injector, this.plan.framings);
    const clock = this.plan.clock ?? new LiveClock();
    const name = connections.map(({ path }) => path).join(' + ');
    const recorder = new SerialRecorder(sink, clock, name, decodeAs, secrets, reporter);
    const isUart = connections.some(({ port }) => port?.isUart ?? true);
    const latencies = connections.flatMap(({ port }) => port?.latencyMs ?? []);
    const latencyMs = latencies.length === connections.length ? Math.max(...latencies) : undefined;
    const received: DirectionName[] = txDevice ? ['tx', 'rx'] : ['rx'];
    const transcript = new Transcript(recorder, clock, framings, this.line, isUart, latencyMs, received);
    const ending = new Ending(sink.signal);
    this.stop = ending.stop;
    injector?.announce(reporter, sink);
    this.tamperer =
      injector &&
      new Tamperer(injector, framings, transcript, recorder, clock, {
        hasProgram: () => this.link?.isOpen() ?? false,
        pass: (direction, bytes) => this.pass(direction, bytes),
        unplug: (direction) => void this.unplug(direction, transcript),
        drained: () => this.regulate(),
      });
    if (link) this.startLink(link, transcript, ending);
    for (const [index, each] of connections.entries()) this.startPort(each, received[index], transcript, ending);
    try {
      await ending.reached;
      this.program?.readPending?.();
      for (const { wire } of connections) wire?.readPending?.();
    } finally {
      this.tamperer?.flush();
      this.isEnding = true;
      for (const each of connections) each.stopWaiting();
      this.regulate();
      txDevice?.wire?.setPaused(true);
      await linger(() => (device.port?.isIdle ?? true) && (this.link?.isIdle ?? true), LINGER_MS);
      transcript.end();
      for (const each of connections) each.report(sink, describePort(each.path, this.line));
      injector?.report(reporter);
    }
  }

  close(): void {
    this.closeLink();
    for (const each of this.connections) each.close();
  }

  private closeLink(): void {
    this.link?.close();
    [this.link, this.program] = [undefined, undefined];
  }

  private take(direction: DirectionName, bytes: Uint8Array, transcript: Transcript): void {
    if (this.tamperer) this.tamperer.data(direction, bytes);
    else if (this.plan.isHurried) {
      transcript.dataSoon(direction, bytes);
      this.pass(direction, bytes);
    } else {
      this.pass(direction, bytes);
      transcript.data(direction, bytes);
    }
    this.regulate();
  }

  private pass(direction: DirectionName, bytes: Uint8Array): void {
    if (direction === 'tx' && this.link) this.plan.device.write(bytes);
    // As on a closed port, what comes while no program listens is not kept for the next one.
    else if (this.link?.isOpen()) this.program?.write(bytes);
  }

  /** A program that is being sent frames still gets those before the one that unplugs it. */
  private async unplug(direction: DirectionName, transcript: Transcript): Promise<void> {
    await linger(() => direction === 'tx' || this.isEnding || (this.link?.isIdle ?? true), LINGER_MS);
    this.tamperer?.flush();
    transcript.port('unplug', FAULT_BITS.unplug);
    this.closeLink();
    this.regulate();
    this.unplugged();
  }

  private startPort(connection: Connection, direction: DirectionName, transcript: Transcript, ending: Ending): void {
    const { txDevice } = this.plan;
    connection.start({
      data: (bytes) => this.take(direction, bytes, transcript),
      drained: () => this.regulate(),
      // The lines of a passive tap's adapters are not those of the cable.
      modemLines: txDevice ? undefined : (lines) => this.noteLines(lines, this.lines ?? lines, transcript),
      unplugged: () => {
        this.requests.clear();
        this.regulate();
        transcript.port('unplug');
      },
      replugged: (port) => {
        transcript.port('replug');
        this.adopt(port.line, transcript);
        if (this.lowered) attempt(() => port.modem?.set(this.lowered, false));
      },
      failed: ending.fail,
    });
  }

  private startLink(link: ProgramEnd, transcript: Transcript, ending: Ending): void {
    const { device } = this.plan;
    const inTurn = <Result>(act: () => Result): Result | Promise<Awaited<Result>> =>
      this.tamperer ? this.tamperer.inTurn(act) : act();
    const control = async (name: PortControl): Promise<void> => {
      const done = device.port?.control(name);
      if (!this.isEnding) transcript.control(name);
      if (done) await this.awaited(done);
    };
    const note = (event: 'open' | 'close'): void => {
      transcript.program(event);
      device.port?.program?.(event);
    };
    this.program = link.start({
      opened: () => {
        this.wasOpened = true;
        void inTurn(() => note('open'));
      },
      closed: () => void inTurn(() => note('close')),
      settings: (changes) => inTurn(() => this.setLine(changes, transcript)),
      outputs: (lines, isHigh) => void inTurn(() => this.setOutputs(lines, isHigh, transcript)),
      control: (name) => inTurn(() => control(name)),
      data: (bytes) => this.take('tx', bytes, transcript),
      drained: () => this.regulate(),
      failed: ending.fail,
    });
    this.program.isEager = this.plan.isHurried;
  }

  /** The trace has a change when it is asked for, and another if the port then takes something else. */
  private async setLine(changes: Partial<LineSettings>, transcript: Transcript): Promise<LineSettings> {
    const { device } = this.plan;
    const asked = withSettings(this.line, changes);
    if (isSame(asked, this.line)) return asked;
    if (addressOf(device.path)?.isRaw) {
      device.warn(
        `${device.path} cannot pass on the program's settings, so the port keeps the server's; rfc2217:// can`,
      );
      return asked;
    }
    const done = device.port?.setLine(changes);
    this.line = asked;
    device.settings = asked;
    transcript.settings(asked);
    if (!done) return asked;
    const actual = await this.awaited(done);
    if (this.line === asked && !this.isEnding) this.adopt(actual, transcript);
    return actual;
  }

  private adopt(line: LineSettings, transcript: Transcript): void {
    if (isSame(line, this.line)) return;
    this.line = line;
    this.plan.device.settings = line;
    transcript.settings(line);
  }

  /** They are recorded at once, since a pulse can be shorter than the time between two looks at the port. */
  private setOutputs(lines: number, isHigh: boolean, transcript: Transcript): void {
    const { device } = this.plan;
    const before = this.lines ?? (isHigh ? 0 : OUTPUTS);
    this.lowered = isHigh ? this.lowered & ~lines : this.lowered | lines;
    // A port that has gone says so by itself.
    attempt(() => device.port?.modem?.set(lines, isHigh));
    if (!isHigh && device.port && !device.port.modem)
      device.warn(`${device.path} has no modem lines, so the program's DTR and RTS are only recorded`);
    this.noteLines(isHigh ? before | lines : before & ~lines, before, transcript);
  }

  private noteLines(lines: number, before: number, transcript: Transcript): void {
    if (lines === this.lines || this.isEnding) return;
    this.lines = lines;
    this.link?.showLines?.(lines, lines ^ before);
    transcript.modemLines(lines, lines ^ before);
  }

  private async awaited<Result>(request: Promise<Result>): Promise<Result> {
    const own = request.then();
    this.requests.add(own);
    this.regulate();
    const result = await own;
    this.requests.delete(own);
    this.regulate();
    return result;
  }

  private regulate(): void {
    const { program, isEnding, tamperer } = this;
    const { wire } = this.plan.device;
    const [tx, rx] = [
      (wire?.backlog ?? 0) + (tamperer?.backlog('tx') ?? 0),
      (program?.backlog ?? 0) + (tamperer?.backlog('rx') ?? 0),
    ];
    program?.setPaused(isEnding || tx > BACKLOG.tx || this.requests.size > MOST_REQUESTS);
    wire?.setPaused(isEnding || rx > BACKLOG.rx);
  }
}
