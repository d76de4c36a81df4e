import type { AddressName } from '../capfile/address-names.ts';
import { createEncoder } from '../capfile/encoder.ts';
import type { FormatName, FrameEncoder, InterfaceStatistics } from '../capfile/format.ts';
import type { CaptureInterface, Frame } from '../capfile/frame.ts';
import type { FrameBatch } from '../capfile/frame-batch.ts';
import type { Output } from '../output/output.ts';

export type Statistics = ReadonlyMap<CaptureInterface, InterfaceStatistics>;

/** Where the frames of a capture end up: one trace, a ring of files, or text. */
export interface Destination {
  readonly congested: boolean;
  /** After `close`, the frames that it was given and that its trace lacks. */
  readonly unwritten?: number;
  /** Called when the reader has gone or a write has failed. */
  onEnd: () => void;
  /** Writes the header. */
  begin(interfaces: readonly CaptureInterface[]): void;
  declare(captureInterface: CaptureInterface): void;
  /** `isPiece` is set for an earlier frame that is kept only because a match was joined from it. */
  frame(frame: Frame, isPiece?: boolean): void;
  batch?(captureInterface: CaptureInterface, batch: FrameBatch): void;
  names?(names: readonly AddressName[]): void;
  statistics(statistics: Statistics): void;
  drained(): Promise<void>;
  abandon(): void;
  /** Throws if anything could not be written. */
  close(): Promise<void>;
}

/** The part of a destination that its one output provides. */
export class SingleDestination {
  onEnd: () => void = () => {};

  constructor(readonly output: Output) {
    output.onEnd = () => this.onEnd();
  }

  get congested(): boolean {
    return this.output.congested;
  }

  drained(): Promise<void> {
    return this.output.drained();
  }

  abandon(): void {
    this.output.abandon();
  }

  close(): Promise<void> {
    return this.output.close();
  }
}

export class TraceDestination extends SingleDestination implements Destination {
  private readonly encoder: FrameEncoder;

  /** `linkType` is for a pcap header that must go out before any interface is known. */
  constructor(
    output: Output,
    private readonly format: FormatName,
    private readonly linkType: number,
  ) {
    super(output);
    this.encoder = createEncoder(format, output.buffer);
  }

  get unwritten(): number {
    return this.output.unwritten;
  }

  begin(interfaces: readonly CaptureInterface[]): void {
    this.encoder.begin(interfaces.length > 0 || this.format === 'pcapng' ? interfaces : [{ linkType: this.linkType }]);
    this.output.flush();
  }

  declare(captureInterface: CaptureInterface): void {
    this.encoder.declare(captureInterface);
    this.output.commit();
  }

  frame(frame: Frame): void {
    this.encoder.frame(frame);
    this.output.commit();
  }

  batch?(captureInterface: CaptureInterface, batch: FrameBatch): void {
    this.encoder.batch(captureInterface, batch);
    this.output.commit();
  }

  names(names: readonly AddressName[]): void {
    this.encoder.names(names);
    this.output.commit();
  }

  statistics(statistics: Statistics): void {
    for (const [captureInterface, counts] of statistics) this.encoder.statistics(captureInterface, counts);
    this.output.commit();
  }
}

/** `-a filesize:`. The capture ends with the frame that brings the trace to so many bytes. */
export class LimitedDestination extends TraceDestination {
  override readonly batch = undefined;

  constructor(
    private readonly maxBytes: number,
    ...trace: ConstructorParameters<typeof TraceDestination>
  ) {
    super(...trace);
  }

  override frame(frame: Frame): void {
    super.frame(frame);
    if (this.output.size >= this.maxBytes) this.onEnd();
  }
}
