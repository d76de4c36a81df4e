import { LiveClock } from '../../kit/clock.ts';
import type { SecretOptions } from '../../kit/dialogue/options.ts';
import type { Capture, Sink } from '../../kit/source.ts';
import type { Channel } from '../line/channel.ts';
import { Ending, linger } from '../line/ending.ts';
import type { Link } from '../line/link.ts';
import type { Port } from '../line/port.ts';
import { SerialRecorder } from './recorder.ts';
import { type Framings, Transcript } from './transcript.ts';

/**
 * How many bytes may wait for a side before the other is no longer read. Towards the device it is about a driver's
 * queue, which then blocks the program. Towards the program it is more, as a device cannot always be made to wait.
 */
const BACKLOG = { tx: 1 << 14, rx: 1 << 20 } as const;
/** How long bytes that are on their way may take to arrive at the end. */
const LINGER_MS = 1000;

export interface TapPlan {
  readonly port: Port;
  /** Without one, the tap only listens. */
  readonly link?: Link;
  readonly framings: Framings;
  readonly decodeAs?: string;
  readonly secrets?: SecretOptions;
}

/** Passes bytes between a port and a program, and records them only afterwards, so that it adds the least delay. */
export class Tap implements Capture {
  private device: Channel | undefined;
  private program: Channel | undefined;
  private isEnding = false;

  constructor(private readonly plan: TapPlan) {}

  async run(sink: Sink): Promise<undefined> {
    const { port, link, framings, decodeAs, secrets } = this.plan;
    const clock = new LiveClock();
    const recorder = new SerialRecorder(sink, clock, port.path, decodeAs, secrets);
    const transcript = new Transcript(recorder, clock, framings, port.line, !port.isPty);
    const ending = new Ending(sink.signal);
    if (link) this.startLink(link, transcript, ending);
    this.startPort(transcript, ending);
    try {
      await ending.reached;
      this.program?.readPending();
      this.device?.readPending();
    } finally {
      this.isEnding = true;
      this.regulate();
      await linger(() => port.isIdle && (link?.isIdle ?? true), LINGER_MS);
      transcript.end();
    }
  }

  close(): void {
    this.plan.link?.close();
    this.plan.port.close();
  }

  private startPort(transcript: Transcript, ending: Ending): void {
    this.device = this.plan.port.start({
      data: (bytes) => {
        // As on a closed port, what comes while no program listens is not kept for the next one.
        if (this.plan.link?.isOpen()) this.program?.write(bytes);
        transcript.data('rx', bytes);
        this.regulate();
      },
      drained: () => this.regulate(),
      modemLines: (lines, changed) => transcript.modemLines(lines, changed),
      failed: ending.fail,
    });
  }

  private startLink(link: Link, transcript: Transcript, ending: Ending): void {
    const { port } = this.plan;
    this.program = link.start({
      opened: () => transcript.program('open'),
      closed: () => transcript.program('close'),
      settings: (settings) => {
        port.setLine({ ...port.line, ...settings });
        transcript.settings(port.line);
      },
      data: (bytes) => {
        this.device?.write(bytes);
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
