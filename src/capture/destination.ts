import { type AddressName, addressBytes } from '../capfile/address-names.ts';
import { createEncoder } from '../capfile/encoder.ts';
import type { FormatName, FrameEncoder, InterfaceStatistics } from '../capfile/format.ts';
import { type CaptureInterface, type Frame, LinkType } from '../capfile/frame.ts';
import type { FrameBatch } from '../capfile/frame-batch.ts';
import { NameGate } from '../offline/name-gate.ts';
import type { Output } from '../output/output.ts';
import { FaultError } from '../support/errors.ts';
import { FEEDS_ON_ITSELF, FeedbackGuard, SAMPLE_BYTES } from './feedback.ts';

/** For someone who is sent the file. Wireshark shows it under Statistics, Capture File Properties. */
const NEEDS_PLUGIN =
  'These are device frames. Wireshark needs devcap\'s plugin to decode them: install devcap, and run "devcap install".';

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

  constructor(
    readonly output: Output,
    readonly guard = new FeedbackGuard(output),
  ) {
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

  async close(): Promise<void> {
    await this.closeOutput();
    if (this.guard.hasLoop) throw new FaultError(FEEDS_ON_ITSELF);
  }

  protected closeOutput(): Promise<void> {
    return this.output.close();
  }

  protected endIfLooping(): void {
    if (this.guard.hasLoop) this.onEnd();
  }
}

export class TraceDestination extends SingleDestination implements Destination {
  private readonly encoder: FrameEncoder;
  /** Absent for as long as the source has had no names to give. */
  private gate: NameGate<AddressName> | undefined;

  /** `linkType` is for a pcap header that must go out before any interface is known. */
  constructor(
    output: Output,
    private readonly format: FormatName,
    private readonly linkType: number,
    guard?: FeedbackGuard,
  ) {
    super(output, guard);
    this.encoder = createEncoder(format, output.buffer);
  }

  get unwritten(): number {
    return this.output.unwritten;
  }

  begin(interfaces: readonly CaptureInterface[]): void {
    const assumed = interfaces.length > 0 ? interfaces : [{ linkType: this.linkType }];
    const comment = assumed[0].linkType === LinkType.exportedPdu ? NEEDS_PLUGIN : undefined;
    this.encoder.begin(this.format === 'pcapng' ? interfaces : assumed, comment);
    this.output.flush();
  }

  declare(captureInterface: CaptureInterface): void {
    this.encoder.declare(captureInterface);
    this.output.commit();
  }

  frame(frame: Frame): void {
    this.gate?.frame(frame);
    const at = this.output.buffer.length;
    this.encoder.frame(frame);
    this.guard.wrote(frame, at, SAMPLE_BYTES[this.format]);
    this.output.commit();
    this.endIfLooping();
  }

  batch?(captureInterface: CaptureInterface, batch: FrameBatch): void {
    this.gate?.batch(captureInterface.linkType, batch);
    const at = this.output.buffer.length;
    this.encoder.batch(captureInterface, batch);
    this.guard.wroteBatch(captureInterface, batch, at, SAMPLE_BYTES[this.format]);
    this.output.commit();
    this.endIfLooping();
  }

  names(names: readonly AddressName[]): void {
    if (this.format !== 'pcapng') return;
    this.gate ??= new NameGate((name) => this.encoder.name(name));
    for (const name of names) {
      const address = addressBytes(name);
      if (address) this.gate.add(address, name);
    }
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
