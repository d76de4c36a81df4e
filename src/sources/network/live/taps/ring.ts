import { type CaptureInterface, Frame } from '../../../../capfile/frame.ts';
import { FrameBatch } from '../../../../capfile/frame-batch.ts';
import { compileBpf, DLT } from '../../../../linux/bpf.ts';
import type { Instruction } from '../../../../linux/bpf-program.ts';
import { withTagRestored } from '../../../../linux/bpf-vlan.ts';
import { FdWatcher } from '../../../../linux/fd-io.ts';
import type { Framing } from '../../../../linux/links.ts';
import {
  keepBytes,
  LARGEST_RING_FRAME,
  onlyInbound,
  PacketRing,
  SMALLEST_RING_FRAME,
} from '../../../../linux/packet-ring.ts';
import { clearSocketError } from '../../../../linux/socket.ts';
import { errorCode } from '../../../../support/errors.ts';
import { withNamespace } from '../survey/namespace-files.ts';
import type { End } from '../survey/topology.ts';
import { type FrameSink, isPromiscuous, type Tap, type TapSettings, TIME_ORIGIN, tapClock } from './tap.ts';

/** How long a frame may take from its timestamp to the ring. */
const ARRIVAL_NANOSECONDS = 10e6;
/** The kernel wakes us only for a full block. Slower traffic is looked for this often, and shows at the second look. */
const LOOK_MS = 30;
/** Frames that are taken one by one may become far longer text, and the reader is asked only between batches. */
const SINGLY_BYTES = 1 << 16;
const ASKS_FOR_TAGS = /\bvlan\b|\b0x(8100|88a8)\b/i;

/** As in tcpdump, a filter that does not ask about VLAN tags matches a frame whether or not it has one. */
export function kernelFilter(
  settings: Pick<TapSettings, 'bpf' | 'snaplen'>,
  framing: Framing = 'ethernet',
): Instruction[] {
  // The loopback device receives each frame that it sends.
  if (framing === 'loopback') return onlyInbound(kernelFilter(settings));
  const { bpf, snaplen } = settings;
  const kept = Math.max(SMALLEST_RING_FRAME, Math.min(snaplen, LARGEST_RING_FRAME));
  if (bpf === undefined) return keepBytes(kept);
  if (framing === 'ip') return compileBpf(bpf, kept, DLT.RAW);
  const program = compileBpf(bpf, kept);
  return ASKS_FOR_TAGS.test(bpf) ? withTagRestored(program) : program;
}

/** Reads a device through a ring of our own. */
export class RingTap implements Tap {
  /** One timer serves them all, however many there are. */
  private static readonly started = new Set<RingTap>();
  private static timer: NodeJS.Timeout | undefined;
  onChange: () => void = () => {};
  private readonly watcher: FdWatcher;
  private readonly frame = new Frame();
  private readonly batch: FrameBatch;
  private takesBatches = false;
  private isStopped = false;

  static async open(end: End, filter: readonly Instruction[], settings: TapSettings): Promise<RingTap> {
    const bareIp = end.link?.framing === 'ip';
    const ring = await withNamespace(end.namespace, (fd) =>
      PacketRing.open(fd, settings.bufferMebibytes, filter, bareIp),
    );
    return new RingTap(end, ring, settings);
  }

  private static lookAtAll(): void {
    RingTap.timer?.refresh();
    for (const tap of RingTap.started) if (!tap.ring.isEmpty && tap.ring.ready()) tap.onChange();
  }

  private constructor(
    private readonly end: End,
    private readonly ring: PacketRing,
    private readonly settings: TapSettings,
  ) {
    this.batch = new FrameBatch(ring.bytes.buffer);
    this.watcher = new FdWatcher(this.ring.fd, () => {
      // The socket stays readable while we hold a block, and in error after its link was down.
      this.watcher.want(false);
      if (!this.ring.ready()) clearSocketError(this.ring.fd);
      RingTap.lookAtAll();
      this.onChange();
    });
  }

  start(): void {
    RingTap.started.add(this);
    RingTap.timer ??= setInterval(RingTap.lookAtAll, LOOK_MS).unref();
    try {
      this.ring.bind(this.end.index);
      if (isPromiscuous(this.end, this.settings)) this.ring.makePromiscuous(this.end.index);
    } catch (error) {
      // The namespace's watch reports a device that has gone.
      if (errorCode(error) !== 'ENODEV') throw error;
    }
  }

  ready(): boolean {
    if (this.ring.ready()) return true;
    this.watcher.want(true);
    return false;
  }

  nextTime(present: number): number {
    const held = this.ring.ready();
    const time = this.ring.nextTime(TIME_ORIGIN) - tapClock.lead;
    return held ? time : Math.min(time, present - ARRIVAL_NANOSECONDS);
  }

  deliver(sink: FrameSink, captureInterface: CaptureInterface, limit: number): void {
    const { ring, batch, frame } = this;
    const mostBytes = this.takesBatches ? ring.bytes.length : SINGLY_BYTES;
    ring.read(limit + tapClock.lead, TIME_ORIGIN, mostBytes, this.settings.snaplen, batch);
    this.takesBatches = sink.writeBatch?.(captureInterface, batch) ?? false;
    if (!this.takesBatches) batch.forEach(captureInterface, frame, (each) => sink.write(each));
  }

  takeDrops(): number {
    return this.ring.takeDrops();
  }

  stop(): void {
    this.ring.seal();
    this.isStopped = true;
  }

  get ended(): boolean {
    return this.isStopped && !this.ring.ready() && this.ring.isEmpty;
  }

  close(): void {
    RingTap.started.delete(this);
    this.watcher.close();
    this.ring.close();
  }
}
