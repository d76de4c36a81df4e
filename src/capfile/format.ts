import type { CaptureInterface, Frame } from './frame.ts';

export type FormatName = 'pcapng' | 'pcap';

export interface InterfaceStatistics {
  /** The first and last moment of the capture, in nanoseconds since the epoch. */
  readonly start: bigint;
  readonly end: bigint;
  readonly received: number;
  readonly dropped: number;
}

/** Turns frames into one file's bytes. Each call appends whole records to its `ChunkBuffer`. */
export interface FrameEncoder {
  /** Starts the file. Called once, before anything else. */
  begin(interfaces: readonly CaptureInterface[]): void;
  /** Declares an interface, unless it is declared already. */
  declare(captureInterface: CaptureInterface): void;
  frame(frame: Frame): void;
  statistics(captureInterface: CaptureInterface, statistics: InterfaceStatistics): void;
}
