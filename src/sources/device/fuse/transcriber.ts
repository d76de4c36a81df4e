// devcap's side of a FUSE capture: it writes the tracer's records, and what went wrong around them.

import { constants } from 'node:os';
import { Direction, Frame, LinkType } from '../../../capfile/frame.ts';
import { waitingRequests } from '../../../linux/fuse-control.ts';
import { isArm } from '../../../protocols/devices/dev/arguments.ts';
import { errorName } from '../../../protocols/devices/errno.ts';
import { IN_HEADER, MAX_MESSAGE_BYTES, OUT_HEADER } from '../../../protocols/devices/fuse/frame.ts';
import { counted } from '../../../support/printable.ts';
import type { RecordHandler } from '../../../tracer/ring.ts';
import type { Reporter, Sink } from '../../kit/source.ts';
import type { Tracing } from '../../kit/tracing/tracing.ts';
import { isWithin, type Mount } from './mounts.ts';
import { type OutputWatch, refusal } from './outputs.ts';
import { endingText, FuseRecorder } from './recorder.ts';
import { type FuseMessage, RECORD, RecordKind } from './settings.ts';
import { LONG_STALL_NS, StallWatch } from './stalls.ts';

const LOOK_MS = 100;
const { SIGHUP, SIGINT, SIGTERM } = constants.signals;
/** A daemon that one of these ends has been told to. */
const STOP_SIGNALS = new Set([SIGHUP, SIGINT, SIGTERM]);

export interface FusePlan {
  readonly snaplen: number;
  readonly reporter: Reporter;
  readonly output: string;
  readonly watch: OutputWatch;
  /** Those that the daemon serves when devcap attaches. */
  readonly mounts: readonly Mount[];
  /** The one that the user named. */
  readonly named: Mount | undefined;
}

interface Channel {
  readonly frame: Frame;
  readonly recorder: FuseRecorder;
}

/** A mount whose count the kernel is asked for. It has no channel before its first message. */
interface Watched {
  readonly path: string;
  readonly stalls: StallWatch;
  channel?: Channel;
}

export class FuseTranscriber implements RecordHandler<FuseMessage> {
  private readonly channels: Channel[];
  /** By connection. */
  private readonly watched = new Map<number, Watched>();
  private readonly watchedOf = new Map<Channel, Watched>();
  private hasRecords = false;
  private oversized = 0;
  private latest = 0;

  constructor(
    private readonly sink: Sink,
    private readonly tracing: Tracing,
    private readonly plan: FusePlan,
  ) {
    // Wireshark waits for an interface, and a quiet mount may have no message for hours.
    this.channels = [this.begin(plan.named?.path, tracing.subject)];
    for (const { device, path } of plan.mounts) this.watched.set(device, { path, stalls: new StallWatch() });
  }

  async run(): Promise<void> {
    const { tracing, plan } = this;
    const timer = setInterval(() => this.look(), LOOK_MS);
    try {
      this.look();
      await tracing.follow(this.sink, this);
    } finally {
      clearInterval(timer);
      this.giveUp(this.channels, tracing.endedAt ?? this.latest, 'the capture ended');
    }
    if (this.oversized > 0)
      plan.reporter.warn(
        `a frame could not hold all the data of ${counted(this.oversized, 'message')}; fuse.cut marks them`,
      );
    if (this.hasRecords) return;
    const cause = tracing.ownsTerminal ? '' : '; the mount was idle, or the kernel answered from its cache';
    this.sink.explainSilence?.(`${tracing.subject} got no FUSE request${cause}`);
  }

  record(kind: number, time: number, bytes: Buffer, start: number, end: number): void {
    const [channel, message] = [
      this.channels[bytes.readUInt32LE(start)],
      bytes.subarray(start + RECORD.messageAt, end),
    ];
    const isRequest = kind === RecordKind.request;
    this.plan.watch.check(time);
    this.endStall(this.watchedOf.get(channel), time);
    if (message.length < (isRequest ? IN_HEADER : OUT_HEADER).length) {
      this.lose(1, time, 'which could not be read');
      return;
    }
    if (Math.min(message.readUInt32LE(), this.plan.snaplen) > MAX_MESSAGE_BYTES) this.oversized++;
    const [command] = isRequest
      ? bytes.toString('utf8', start + RECORD.commandAt, start + RECORD.messageAt).split('\n')
      : [];
    const made = isRequest ? channel.recorder.request(message, time, command) : channel.recorder.answer(message, time);
    this.sink.write(this.frameOf(channel, made, time, isRequest ? Direction.inbound : Direction.outbound));
  }

  message(message: FuseMessage, time: number): void {
    const { sink, channels } = this;
    const channel = channels[message.channel];
    if (message.kind === 'channel') this.meet(message);
    else if (message.kind === 'ended') {
      const { daemon, ending, orphans } = message;
      this.giveUp(
        orphans.map((each) => channels[each]),
        time,
        'the daemon ended',
      );
      if ('code' in ending && ending.code === 0) return;
      sink.write(this.frameOf(channel, channel.recorder.exit(daemon, ending), time));
      if ('signal' in ending && !STOP_SIGNALS.has(ending.signal))
        this.plan.reporter.warn(`${daemon} ${endingText(ending)}`, true);
    } else if (message.what === 'notification') {
      // Most are refused only because the kernel has not cached what they are about.
      sink.comment(`The kernel refused a notification: ${errorName(message.errno)}`);
    } else sink.write(this.frameOf(channel, channel.recorder.refusal(message), time));
  }

  lost(frames: number, _bytes: number, time: number): void {
    this.lose(frames, time, "while the trace's reader was behind");
  }

  private lose(frames: number, time: number, cause: string): void {
    this.hasRecords = true;
    for (const { recorder } of this.channels) recorder.lostAt = time;
    this.sink.dropped(this.channels[0].frame.interface, frames);
    this.sink.comment(`${counted(frames, 'message')} went missing here, ${cause}`);
  }

  private begin(mount: string | undefined, daemon: string): Channel {
    const frame = new Frame();
    const description = `FUSE messages of ${daemon}`;
    frame.interface = this.sink.addInterface({ linkType: LinkType.exportedPdu, name: mount ?? 'fuse', description });
    return { frame, recorder: new FuseRecorder(this.plan.snaplen, isArm()) };
  }

  private meet({ channel: number, connection, mount, daemon }: Extract<FuseMessage, { kind: 'channel' }>): void {
    const { output } = this.plan;
    if (mount !== undefined && this.tracing.ownsTerminal && isWithin(output, mount)) throw refusal(output, mount);
    this.channels[number] ??= this.begin(mount, daemon);
    if (connection === undefined) return;
    this.plan.watch.add(connection);
    const watched = this.watched.get(connection) ?? { path: mount ?? 'the mount', stalls: new StallWatch() };
    watched.channel = this.channels[number];
    this.watched.set(connection, watched);
    this.watchedOf.set(watched.channel, watched);
  }

  private look(): void {
    const time = this.tracing.clock.elapsed;
    for (const [connection, watched] of this.watched) {
      const unseen = (waitingRequests(connection) ?? 0) - (watched.channel?.recorder.unanswered.length ?? 0);
      if (!this.tracing.isCurrent) return;
      if (unseen <= 0) this.endStall(watched, time);
      else if ((watched.stalls.look(unseen, time)?.nanoseconds ?? 0) >= LONG_STALL_NS) this.warnOfStall(watched);
    }
  }

  private warnOfStall({ path }: Watched): void {
    const cause = 'its daemon has not read them, or did so before devcap attached';
    this.tracing.warn(this.sink, `${path} hangs: requests are waiting, and ${cause}`);
  }

  /** With a `cause`, the requests never got their replies. */
  private endStall(watched: Watched | undefined, time: number, cause?: string): void {
    const stall = watched?.stalls.end();
    if (!watched || !stall || (!cause && stall.nanoseconds < LONG_STALL_NS)) return;
    // A capture may be too short for a long stall, and still have seen nothing else.
    if (!watched.channel) this.warnOfStall(watched);
    const channel = watched.channel ?? this.channels[0];
    const frame = this.frameOf(channel, channel.recorder.stall(stall, cause), time);
    this.tracing.writePending(this.sink, frame, stall.nanoseconds);
  }

  private giveUp(channels: readonly Channel[], time: number, cause: string): void {
    for (const channel of channels)
      for (const { bytes, nanoseconds } of channel.recorder.giveUp(time, cause))
        this.tracing.writePending(this.sink, this.frameOf(channel, bytes, time), nanoseconds);
    for (const watched of this.watched.values())
      if (channels.includes(watched.channel ?? this.channels[0])) this.endStall(watched, time, cause);
  }

  private frameOf({ frame }: Channel, bytes: Buffer, time: number, direction: number = Direction.unknown): Frame {
    this.hasRecords = true;
    this.latest = Math.max(this.latest, time);
    this.tracing.clock.stamp(frame, this.latest);
    frame.flags = direction;
    frame.setBytes(bytes);
    return frame;
  }
}
