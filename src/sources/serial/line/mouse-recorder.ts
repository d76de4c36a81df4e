import { Direction, Frame, LinkType } from '../../../capfile/frame.ts';
import { COMMON_HEADER_BYTES, DeviceFrameBuilder } from '../../../protocols/devices/envelope.ts';
import {
  HEADER_BYTES,
  LINE_EVENT_SUMMARIES,
  LineEvent,
  type LineEventName,
  MouseFrameType,
  OFFSETS,
  PROTOCOL_COLUMN,
  Sender,
  summariseCommand,
  summariseGarbage,
  summariseId,
  summariseMotion,
} from '../../../protocols/devices/sermouse/frame.ts';
import {
  MOUSE_PROTOCOLS,
  type MouseProtocol,
  POWER_ON_BAUD,
  type Report,
} from '../../../protocols/devices/sermouse/wire-formats.ts';
import type { Timeline } from '../../kit/clock.ts';
import type { Sink } from '../../kit/source.ts';

const NO_BYTES = new Uint8Array(0);

export interface MouseRecording {
  readonly name: string;
  readonly description: string;
  /** Each method's `time` is in nanoseconds on this. */
  readonly timeline: Timeline;
  /** Whether the source cannot wait for a reader that is behind, so that frames are then dropped and counted. */
  readonly isLive: boolean;
}

/** Writes what happens on a mouse's line as sermouse frames. */
export class MouseRecorder {
  /** These two go into each frame. */
  protocol: MouseProtocol | undefined;
  baud = POWER_ON_BAUD;
  private readonly builder = new DeviceFrameBuilder('sermouse', PROTOCOL_COLUMN);
  private readonly header = Buffer.alloc(HEADER_BYTES);
  private readonly ownHeader = this.header.subarray(COMMON_HEADER_BYTES);
  private readonly frame = new Frame();
  private latest = 0;

  constructor(
    private readonly sink: Sink,
    private readonly recording: MouseRecording,
  ) {
    const { name, description } = recording;
    this.frame.interface = sink.addInterface({ linkType: LinkType.exportedPdu, name, description });
  }

  motion(time: number, packet: Uint8Array, report: Readonly<Report>): void {
    const { header } = this;
    header[OFFSETS.buttons] = report.buttons;
    header.writeInt16BE(report.dx, OFFSETS.dx);
    header.writeInt16BE(report.dy, OFFSETS.dy);
    header.writeInt16BE(report.wheel, OFFSETS.wheel);
    this.write(time, MouseFrameType.motion, Sender.mouse, summariseMotion(report), packet);
  }

  id(time: number, data: Uint8Array): void {
    this.write(time, MouseFrameType.id, Sender.mouse, summariseId(data), data);
  }

  garbage(time: number, data: Uint8Array): void {
    this.write(time, MouseFrameType.garbage, Sender.mouse, summariseGarbage(data), data);
  }

  command(time: number, data: Uint8Array): void {
    this.write(time, MouseFrameType.command, Sender.host, summariseCommand(data), data);
  }

  line(time: number, event: LineEventName, baud = this.baud): void {
    const info = LINE_EVENT_SUMMARIES[event].replace('%d', String(baud));
    this.header[OFFSETS.event] = LineEvent[event];
    this.write(time, MouseFrameType.line, event === 'speed' ? Sender.mouse : Sender.host, info, NO_BYTES, baud);
  }

  private write(time: number, type: number, sender: number, info: string, data: Uint8Array, baud = this.baud): void {
    const { header, frame, sink } = this;
    header[OFFSETS.protocol] = this.protocol ? MOUSE_PROTOCOLS.indexOf(this.protocol) + 1 : 0;
    header[OFFSETS.sender] = sender;
    header.writeUInt32BE(baud, OFFSETS.baud);
    frame.setBytes(this.builder.build(type, info, this.ownHeader, data));
    header.fill(0);
    frame.flags = sender === Sender.mouse ? Direction.inbound : Direction.outbound;
    // Part of a packet can wait for its rest while the host does something.
    this.latest = Math.max(this.latest, time);
    this.recording.timeline.stamp(frame, this.latest);
    if (this.recording.isLive && sink.congested) sink.dropped(frame.interface, 1);
    else sink.write(frame);
  }
}
