import type { AddressName } from '../capfile/address-names.ts';
import type { InterfaceStatistics } from '../capfile/format.ts';
import type { CaptureInterface, Frame } from '../capfile/frame.ts';
import type { FrameBatch } from '../capfile/frame-batch.ts';

export type Statistics = ReadonlyMap<CaptureInterface, InterfaceStatistics>;

/** Where the frames of a capture end up: one trace, a ring of files, or text. */
export interface Destination {
  readonly congested: boolean;
  /** Called when the reader has gone or a write has failed. */
  onEnd: () => void;
  /** Writes the header. */
  begin(interfaces: readonly CaptureInterface[]): void;
  declare(captureInterface: CaptureInterface): void;
  frame(frame: Frame): void;
  batch?(captureInterface: CaptureInterface, batch: FrameBatch): void;
  names?(names: readonly AddressName[]): void;
  statistics(statistics: Statistics): void;
  drained(): Promise<void>;
  abandon(): void;
  /** Throws if anything could not be written. */
  close(): Promise<void>;
}
