import { characterTime } from '../../../protocols/devices/serial/line-settings.ts';
import { type MouseProtocol, type Report, WIRE_FORMATS } from '../../../protocols/devices/sermouse/wire-formats.ts';
import { LiveClock } from '../../kit/clock.ts';
import type { Reporter, Sink } from '../../kit/source.ts';
import { IdleTimer } from '../line/idle-timer.ts';
import { MouseRecorder } from '../line/mouse-recorder.ts';
import { MouseDecoder } from './decoder.ts';
import type { MouseOptions } from './options.ts';
import type { PieceType } from './scanner.ts';

/** Linux's driver restarts a packet after this long without a byte. */
const PAUSE_MS = 100;
/** How long frames may be held back to choose a protocol while the mouse keeps moving. */
const CHOICE_MS = 500;

/** A file has no times, a pipe has those of whatever fills it, and only a line has the mouse's own. */
export type Medium = 'file' | 'pipe' | 'line';

/** Turns a mouse's bytes into frames as they come. */
export class Listener {
  readonly clock = new LiveClock();
  readonly recorder: MouseRecorder;
  onProtocol: (protocol: MouseProtocol) => void = () => {};
  private readonly decoder: MouseDecoder;
  private readonly arrivals = new ArrivalTimes();
  private readonly idle = new IdleTimer(() => this.decoder.pause(this.medium === 'line'));
  private choiceTimer: NodeJS.Timeout | undefined;
  /** In a file, the time that the bytes so far would have taken. */
  private lineTime = 0;
  private isSilent = true;

  constructor(
    { device, protocol, baud }: MouseOptions,
    private readonly medium: Medium,
    private readonly sink: Sink,
    private readonly reporter: Reporter,
  ) {
    const name = device === '-' ? 'standard input' : device;
    const description = medium === 'line' ? 'Serial mouse' : `Serial mouse, from a ${medium}`;
    this.recorder = new MouseRecorder(sink, { name, description, timeline: this.clock, isLive: medium === 'line' });
    this.recorder.baud = baud;
    const adopt = (chosen: MouseProtocol): void => {
      this.recorder.protocol = chosen;
      this.onProtocol(chosen);
    };
    this.decoder = new MouseDecoder(protocol, { piece: this.record, protocol: adopt }, reporter);
  }

  push(bytes: Uint8Array): void {
    this.isSilent = false;
    if (this.medium !== 'file') {
      this.arrivals.add(bytes.length, this.clock.elapsed);
      this.idle.restart(PAUSE_MS);
      this.choiceTimer ??= setInterval(() => this.decoder.choose(), CHOICE_MS);
    }
    this.decoder.push(bytes);
  }

  /** Records the bytes that are held back, ahead of an event that comes after them. */
  settle(): void {
    this.decoder.pause(true);
  }

  /** While devcap is not reading, silence means nothing. */
  suspend(): void {
    this.idle.stop();
  }

  end(): void {
    this.idle.stop();
    clearInterval(this.choiceTimer);
    this.decoder.end();
    const cause =
      this.medium === 'line'
        ? 'it sends only while it moves, and needs DTR and RTS for power'
        : `the ${this.medium} was empty`;
    if (!this.isSilent) return;
    this.reporter.warn(`no byte came from the mouse; ${cause}`);
    this.sink.explainSilence?.('');
  }

  private timeOf(count: number): number {
    if (this.medium !== 'file') return this.arrivals.take(count);
    const { protocol = 'microsoft', baud } = this.recorder;
    const time = this.lineTime;
    this.lineTime += count * characterTime({ ...WIRE_FORMATS[protocol].line, baud });
    return time;
  }

  private readonly record = (type: PieceType, bytes: Uint8Array, report?: Readonly<Report>): void => {
    const time = this.timeOf(bytes.length);
    if (type === 'motion' && report) this.recorder.motion(time, bytes, report);
    else if (type === 'id') this.recorder.id(time, bytes);
    else this.recorder.garbage(time, bytes);
  };
}

/** When each byte that is not yet in a frame was read, oldest first. */
class ArrivalTimes {
  private readonly reads: { left: number; readonly time: number }[] = [];

  add(count: number, time: number): void {
    this.reads.push({ left: count, time });
  }

  /** Takes the next `count` bytes, and gives the time of the first. */
  take(count: number): number {
    const { time } = this.reads[0];
    for (let left = count; left > 0; ) {
      const taken = Math.min(left, this.reads[0].left);
      left -= taken;
      this.reads[0].left -= taken;
      if (this.reads[0].left === 0) this.reads.shift();
    }
    return time;
  }
}
