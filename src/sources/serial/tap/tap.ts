import { existsSync } from 'node:fs';
import { NOT_SEEN } from '../../../capfile/frame.ts';
import { describeLine, type LineSettings } from '../../../protocols/devices/serial/line-settings.ts';
import { reason } from '../../../support/errors.ts';
import { counted } from '../../../support/printable.ts';
import { LiveClock } from '../../kit/clock.ts';
import type { SecretOptions } from '../../kit/dialogue/options.ts';
import type { Capture, Reporter, Sink } from '../../kit/source.ts';
import type { Channel } from '../line/channel.ts';
import { Ending, linger } from '../line/ending.ts';
import type { Link } from '../line/link.ts';
import { Port, UnpluggedError } from '../line/port.ts';
import { SerialRecorder } from '../recorder/recorder.ts';
import { type Framings, Transcript } from '../recorder/transcript.ts';

/**
 * How many bytes may wait for a side before the other is no longer read. Towards the device it is about a driver's
 * queue, which then blocks the program. Towards the program it is more, as a device cannot always be made to wait.
 */
const BACKLOG = { tx: 1 << 14, rx: 1 << 20 } as const;
/** How long bytes that are on their way may take to arrive at the end. */
const LINGER_MS = 1000;
const REPLUG_POLL_MS = 50;
/** udev gives a new port its group a moment after its name, so only a refusal that lasts is told. */
const QUIET_REFUSALS = 40;

export interface TapPlan {
  /** Open, or with `follow` still to be plugged in. */
  readonly port: Port | Pick<Port, 'path' | 'line'>;
  /** Set where an unplugged port is awaited; it is told of that. */
  readonly follow?: Reporter;
  /** Is told of masking, and at the end if the device was silent, or its bytes were damaged. */
  readonly reporter?: Reporter;
  /** Without one, the tap only listens. */
  readonly link?: Link;
  readonly framings: Framings;
  readonly decodeAs?: string;
  readonly secrets?: SecretOptions;
}

/** Passes bytes between a port and a program, and records them only afterwards, so that it adds the least delay. */
export class Tap implements Capture {
  private port: Port | undefined;
  private line: LineSettings;
  private device: Channel | undefined;
  private program: Channel | undefined;
  private replugTimer: NodeJS.Timeout | undefined;
  /** What the program has written while there was no port. */
  private unsent = 0;
  private isEnding = false;
  private hasReceived = false;

  constructor(private readonly plan: TapPlan) {
    this.port = plan.port instanceof Port ? plan.port : undefined;
    this.line = plan.port.line;
  }

  async run(sink: Sink): Promise<undefined> {
    const { port, line } = this;
    const { link, framings, decodeAs, secrets, reporter } = this.plan;
    const clock = new LiveClock();
    const recorder = new SerialRecorder(sink, clock, this.plan.port.path, decodeAs, secrets, reporter);
    const transcript = new Transcript(recorder, clock, framings, line, !port?.isPty, port?.latencyMs);
    const ending = new Ending(sink.signal);
    if (link) this.startLink(link, transcript, ending);
    if (port) this.startPort(port, transcript, ending);
    else this.awaitPort(transcript, ending);
    try {
      await ending.reached;
      this.program?.readPending();
      this.device?.readPending();
    } finally {
      this.isEnding = true;
      clearInterval(this.replugTimer);
      this.regulate();
      await linger(() => (this.port?.isIdle ?? true) && (link?.isIdle ?? true), LINGER_MS);
      transcript.end();
      this.reportUnsent();
      this.reportReception(sink);
    }
  }

  close(): void {
    this.plan.link?.close();
    this.port?.close();
  }

  private startPort(port: Port, transcript: Transcript, ending: Ending): void {
    this.port = port;
    const channel = port.start({
      data: (bytes) => {
        // As on a closed port, what comes while no program listens is not kept for the next one.
        if (this.plan.link?.isOpen()) this.program?.write(bytes);
        transcript.data('rx', bytes);
        this.hasReceived = true;
        this.regulate();
      },
      drained: () => this.regulate(),
      modemLines: (lines, changed) => transcript.modemLines(lines, changed),
      failed: (error) => {
        if (this.plan.follow && error instanceof UnpluggedError) this.awaitPort(transcript, ending);
        else ending.fail(error);
      },
    });
    // It may have been unplugged again already.
    if (this.port) this.device = channel;
  }

  private awaitPort(transcript: Transcript, ending: Ending): void {
    const {
      follow: reporter,
      port: { path },
    } = this.plan;
    this.unsent += this.device?.backlog ?? 0;
    // While the old port is open, the kernel gives the adapter another name when it comes back.
    this.port?.close();
    this.port = undefined;
    this.device = undefined;
    if (this.isEnding || !reporter) return;
    this.regulate();
    transcript.port('unplug');
    reporter.note(`waiting for ${path} to be plugged in`);
    let refusals = 0;
    this.replugTimer = setInterval(() => {
      if (!existsSync(path)) return;
      try {
        const port = new Port(path, this.line, reporter);
        clearInterval(this.replugTimer);
        transcript.port('replug');
        reporter.note(`${path} is plugged in`);
        this.reportUnsent();
        this.startPort(port, transcript, ending);
      } catch (error) {
        if (++refusals === QUIET_REFUSALS) reporter.warn(`still waiting: ${reason(error)}`);
      }
    }, REPLUG_POLL_MS);
  }

  private reportReception(sink: Sink): void {
    const { reporter, port } = this.plan;
    const where = `${port.path} at ${describeLine(this.line)}`;
    const errors = this.port?.errors.join(', ');
    if (errors) {
      const text = `${where} counted ${errors}, so received bytes are wrong or missing`;
      sink.comment(NOT_SEEN + text);
      reporter?.warn(text, true);
    } else if (!this.hasReceived && !sink.isFull)
      reporter?.warn(`nothing came from ${where}; check the device's power, the wiring and the speed`);
  }

  private reportUnsent(): void {
    const { follow, port } = this.plan;
    if (this.unsent > 0)
      follow?.warn(`${counted(this.unsent, 'recorded byte')} did not reach ${port.path}, which was unplugged`);
    this.unsent = 0;
  }

  private startLink(link: Link, transcript: Transcript, ending: Ending): void {
    this.program = link.start({
      opened: () => transcript.program('open'),
      closed: () => transcript.program('close'),
      settings: (settings) => {
        this.line = { ...this.line, ...settings };
        this.port?.setLine(this.line);
        transcript.settings(this.line);
      },
      data: (bytes) => {
        this.device?.write(bytes);
        if (!this.device) this.unsent += bytes.length;
        transcript.data('tx', bytes);
        this.regulate();
      },
      drained: () => this.regulate(),
      failed: ending.fail,
    });
  }

  private regulate(): void {
    const { device, program, isEnding } = this;
    program?.setPaused(isEnding || (device?.backlog ?? 0) > BACKLOG.tx);
    device?.setPaused(isEnding || (program?.backlog ?? 0) > BACKLOG.rx);
  }
}
