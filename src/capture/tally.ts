import type { CaptureInterface, Frame, InterfaceDescription } from '../capfile/frame.ts';
import type { FrameBatch } from '../capfile/frame-batch.ts';
import { epochNow } from '../lifetime/clock.ts';
import { counted } from '../support/printable.ts';
import type { Statistics } from './destination.ts';

interface Counts {
  received: number;
  dropped: number;
  /** How many programs have yet to tell their drops. */
  awaited: number;
}

/** A capture's interfaces, and what was counted on each. */
export class Tally {
  readonly interfaces: CaptureInterface[] = [];
  /** Frames that reached the destination. */
  captured = 0;
  bytes = 0;
  dropped = 0;
  /** Those of the captured frames that a full disk or a closed pipe did not take. */
  unwritten = 0;
  hasLateDrops = false;
  /** The source's account of why it has had no frames. */
  silence: string | undefined;
  private readonly counts: Counts[] = [];
  private start: bigint | undefined;
  private lastSeconds = 0;
  private lastNanoseconds = 0;

  /** An emulated capture knows no time but its frames', which keeps its statistics repeatable. */
  constructor(private readonly emulated: boolean) {
    this.start = emulated ? undefined : epochNow();
  }

  add(description: InterfaceDescription): CaptureInterface {
    const captureInterface = { ...description, id: this.interfaces.length };
    this.interfaces.push(captureInterface);
    this.counts.push({ received: 0, dropped: 0, awaited: 0 });
    return captureInterface;
  }

  receive(frame: Frame): void {
    this.counts[frame.interface.id ?? 0].received++;
    this.start ??= frame.time;
    this.lastSeconds = frame.seconds;
    this.lastNanoseconds = frame.nanoseconds;
  }

  /** For a live source's frames, all of which reach the destination. */
  captureBatch(captureInterface: CaptureInterface, { count, capturedBytes }: FrameBatch): void {
    this.counts[captureInterface.id ?? 0].received += count;
    this.captured += count;
    this.bytes += capturedBytes;
  }

  drop(captureInterface: CaptureInterface, count: number): void {
    this.counts[captureInterface.id ?? 0].dropped += count;
    this.dropped += count;
  }

  awaitDrops(captureInterface: CaptureInterface, change: 1 | -1): void {
    const counts = this.counts[captureInterface.id ?? 0];
    counts.awaited += change;
    this.hasLateDrops ||= counts.dropped > 0;
  }

  /** Frames that the source gave, before any filter. */
  get received(): number {
    return this.counts.reduce((sum, { received }) => sum + received, 0);
  }

  get summary(): string {
    const unwritten = Math.min(this.unwritten, this.captured);
    const rest = unwritten > 0 ? `, ${unwritten} more not written` : '';
    return `${counted(this.captured - unwritten, 'frame')} captured, ${this.dropped} dropped${rest}`;
  }

  /** The capture's present moment. */
  get now(): bigint {
    return this.emulated ? BigInt(this.lastSeconds) * 1_000_000_000n + BigInt(this.lastNanoseconds) : epochNow();
  }

  statistics(): Statistics {
    const end = this.now;
    const start = this.start ?? end;
    return new Map(
      this.interfaces.map((each, id) => {
        const { received, dropped, awaited } = this.counts[id];
        return [each, { start, end, received, dropped: dropped === 0 && awaited > 0 ? undefined : dropped }];
      }),
    );
  }
}
