import type { AddressName } from '../capfile/address-names.ts';
import type { CaptureInterface, Frame } from '../capfile/frame.ts';
import type { Destination, Statistics } from './destination.ts';

/** Gives each frame, cut to `snaplen`, to all of its parts. It ends when one of them does. */
export class CombinedDestination implements Destination {
  onEnd: () => void = () => {};

  constructor(
    private readonly parts: readonly Destination[],
    private readonly snaplen = Number.POSITIVE_INFINITY,
  ) {
    for (const part of parts) part.onEnd = () => this.onEnd();
  }

  get congested(): boolean {
    return this.parts.some(({ congested }) => congested);
  }

  get unwritten(): number {
    return Math.max(0, ...this.parts.map(({ unwritten = 0 }) => unwritten));
  }

  begin(interfaces: readonly CaptureInterface[]): void {
    for (const part of this.parts) part.begin(interfaces);
  }

  declare(captureInterface: CaptureInterface): void {
    for (const part of this.parts) part.declare(captureInterface);
  }

  frame(frame: Frame, isPiece?: boolean): void {
    frame.capturedLength = Math.min(frame.capturedLength, this.snaplen);
    for (const part of this.parts) part.frame(frame, isPiece);
  }

  names(names: readonly AddressName[]): void {
    for (const part of this.parts) part.names?.(names);
  }

  statistics(statistics: Statistics): void {
    for (const part of this.parts) part.statistics(statistics);
  }

  async drained(): Promise<void> {
    await Promise.all(this.parts.map((part) => part.drained()));
  }

  abandon(): void {
    for (const part of this.parts) part.abandon();
  }

  async close(): Promise<void> {
    const closings = this.parts.map((part) => part.close());
    await Promise.allSettled(closings);
    await Promise.all(closings);
  }
}
