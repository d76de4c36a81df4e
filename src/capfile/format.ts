import type { AddressName } from './address-names.ts';
import type { CaptureInterface, Frame } from './frame.ts';
import type { FrameBatch } from './frame-batch.ts';

/** tshark's names. `pcap` has microseconds, and `nsecpcap` nanoseconds. */
export const FORMAT_NAMES = ['pcapng', 'pcap', 'nsecpcap'] as const;
export type FormatName = (typeof FORMAT_NAMES)[number];

export interface InterfaceStatistics {
  /** The first and last moment that they cover, in nanoseconds since the epoch. */
  readonly start: bigint;
  readonly end: bigint;
  readonly received: number;
  /** Absent while it is not known. */
  readonly dropped?: number;
  readonly comments?: readonly string[];
}

/** Turns frames into one file's bytes. Each call appends whole records to its `ChunkBuffer`. */
export interface FrameEncoder {
  /** Starts the file. Called once, before anything else. Classic pcap takes its link type from the first, and has no comment. */
  begin(interfaces: readonly CaptureInterface[], comment?: string): void;
  /** Declares an interface, unless it is declared already. */
  declare(captureInterface: CaptureInterface): void;
  frame(frame: Frame): void;
  /** The same bytes as `frame` gives for each, in a fraction of the time. */
  batch(captureInterface: CaptureInterface, batch: FrameBatch): void;
  name(name: AddressName): void;
  statistics(captureInterface: CaptureInterface, statistics: InterfaceStatistics): void;
}
