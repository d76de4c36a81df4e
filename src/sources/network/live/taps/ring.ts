import { type CaptureInterface, Frame } from '../../../../capfile/frame.ts';
import { FrameBatch } from '../../../../capfile/frame-batch.ts';
import { now } from '../../../../lifetime/clock.ts';
import { compileBpf, DLT } from '../../../../linux/bpf.ts';
import type { Instruction } from '../../../../linux/bpf-program.ts';
import { withTagRestored } from '../../../../linux/bpf-vlan.ts';
import { FdWatcher } from '../../../../linux/fd-io.ts';
import type { Framing } from '../../../../linux/links.ts';
import {
  BLOCK_TIMEOUT_MS,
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
/** After a stop, how long to wait for the kernel to hand over its last block. */
const LAST_BLOCK_MS = 50 * BLOCK_TIMEOUT_MS;
/** A block with this many holds small frames, which fill the ring slowly. */
const FLOOD_FRAMES = 1000;
/** A block with this much in few frames holds a bulk transfer, whose bursts are reckoned at 20 Gbit/s. */
const BULK_BYTES = 1 << 17;
const FASTEST_BLOCK_MS = 0.1;
/** A rest ends when this share of the ring would be full, at the rate of the last block. */
const REST_SHARE = 0.25;
const LONGEST_REST_MS = 50;
const ASKS_FOR_TAGS = /\bvlan\b|\b0x(8100|88a8)\b/i;

/** The least time that the next block may take to fill, or 0 if this one shows no flood. */
function blockMs({ count, capturedBytes, spanMs }: FrameBatch): number {
  if (count >= FLOOD_FRAMES) return spanMs;
  return capturedBytes >= BULK_BYTES ? FASTEST_BLOCK_MS : 0;
}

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
  onChange: () => void = () => {};
  private readonly watcher: FdWatcher;
  private readonly frame = new Frame();
  private readonly batch: FrameBatch;
  /** 0 unless there is a flood. */
  private restMs = 0;
  private restTimer: NodeJS.Timeout | undefined;
  private stoppedAt: number | undefined;

  static async open(end: End, filter: readonly Instruction[], settings: TapSettings): Promise<RingTap> {
    const bareIp = end.link?.framing === 'ip';
    const ring = await withNamespace(end.namespace, (fd) =>
      PacketRing.open(fd, settings.bufferMebibytes, filter, bareIp),
    );
    return new RingTap(end, ring, settings);
  }

  private constructor(
    private readonly end: End,
    private readonly ring: PacketRing,
    private readonly settings: TapSettings,
  ) {
    this.batch = new FrameBatch(this.ring.bytes);
    this.watcher = new FdWatcher(this.ring.fd, () => {
      // The socket stays readable while we hold a block, and in error after its link was down.
      this.watcher.want(false);
      if (!this.ring.ready()) clearSocketError(this.ring.fd);
      this.onChange();
    });
  }

  start(): void {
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
    // A wake-up costs as much as a block of small frames, so during a flood several blocks are left to gather.
    if (this.restMs >= 1) this.restTimer ??= setTimeout(this.endRest, this.restMs);
    else this.watcher.want(true);
    return false;
  }

  nextTime(present: number): number {
    const held = this.ring.ready();
    const time = this.ring.nextTime(TIME_ORIGIN) - tapClock.lead;
    return held ? time : Math.min(time, present - ARRIVAL_NANOSECONDS);
  }

  deliver(sink: FrameSink, captureInterface: CaptureInterface, limit: number): void {
    const { ring, batch, frame } = this;
    ring.read(ring.countUntil(limit + tapClock.lead, TIME_ORIGIN), this.settings.snaplen, batch);
    this.restMs = Math.min(LONGEST_REST_MS, REST_SHARE * ring.blocks * blockMs(batch)) | 0;
    if (sink.writeBatch?.(captureInterface, batch)) return;
    for (let index = 0; index < batch.count; index++) {
      batch.load(index, captureInterface, frame);
      sink.write(frame);
    }
  }

  takeDrops(): number {
    return this.ring.takeDrops();
  }

  stop(): void {
    this.ring.seal();
    this.stoppedAt ??= now();
  }

  get ended(): boolean {
    if (this.stoppedAt === undefined || this.ring.ready()) return false;
    const isEmpty = this.ring.nextTime(TIME_ORIGIN) === Number.POSITIVE_INFINITY;
    return isEmpty || now() - this.stoppedAt > LAST_BLOCK_MS;
  }

  close(): void {
    clearTimeout(this.restTimer);
    this.watcher.close();
    this.ring.close();
  }

  private readonly endRest = (): void => {
    this.restTimer = undefined;
    this.restMs = 0;
    this.onChange();
  };
}
