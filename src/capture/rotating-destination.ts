import { type AddressName, NameTable } from '../capfile/address-names.ts';
import type { FormatName } from '../capfile/format.ts';
import type { CaptureInterface, Frame } from '../capfile/frame.ts';
import { timeOfDay } from '../lifetime/clock.ts';
import { Output } from '../output/output.ts';
import { BackgroundFileTarget } from '../output/targets.ts';
import { printable } from '../support/printable.ts';
import type { Rotation } from './criteria.ts';
import type { Destination, Statistics } from './destination.ts';
import { SingleDestination, TraceDestination } from './destination.ts';
import { FileRing } from './file-ring.ts';

const IDLE_CHECK_MS = 100;

export interface RotatingTrace {
  readonly path: string;
  readonly format: FormatName;
  readonly linkType: number;
  readonly rotation: Rotation;
  /** Emulated time passes with the frames alone, and real time also between them. */
  readonly emulated: boolean;
  /** The counts so far, with which each file ends. */
  statistics(): Statistics;
}

/** A series of files, each whole by itself. They pass through one output, which changes files in the background. */
export class RotatingDestination extends SingleDestination implements Destination {
  private readonly interfaces: CaptureInterface[] = [];
  private nameTable: NameTable | undefined;
  private readonly maxFrames: number;
  private current: TraceDestination;
  private files = 0;
  private frames = 0;
  private awaitsMatch = false;
  /** The output's size at which the current file is full. */
  private fullAt = 0;
  /** When the current file's time is up, in epoch seconds. */
  private deadline: number | undefined;
  private timer: NodeJS.Timeout | undefined;

  static async open(trace: RotatingTrace): Promise<RotatingDestination> {
    const ring = new FileRing(trace.path, trace.rotation.files);
    return new RotatingDestination(trace, ring, new BackgroundFileTarget(await ring.next(timeOfDay())));
  }

  private constructor(
    private readonly trace: RotatingTrace,
    private readonly ring: FileRing,
    private readonly target: BackgroundFileTarget,
  ) {
    super(new Output(target, `the latest file of ${printable(trace.path)}`));
    this.maxFrames = trace.rotation.packets ?? Number.POSITIVE_INFINITY;
    this.current = this.startFile();
  }

  get unwritten(): number {
    return this.output.unwritten;
  }

  begin(interfaces: readonly CaptureInterface[]): void {
    this.interfaces.push(...interfaces);
    this.current.begin(interfaces);
    if (this.trace.emulated || this.trace.rotation.duration === undefined) return;
    this.isTimeUp(timeOfDay() / 1000);
    this.timer = setInterval(() => this.isTimeUp(timeOfDay() / 1000) && this.rotate(), IDLE_CHECK_MS).unref();
  }

  declare(captureInterface: CaptureInterface): void {
    this.interfaces.push(captureInterface);
    this.current.declare(captureInterface);
  }

  /** The frames that a match was joined from stay in its file. */
  frame(frame: Frame, isPiece = false): void {
    if (!this.awaitsMatch) {
      const { isFull } = this;
      if (isFull) this.deadline = undefined;
      if (this.isTimeUp(frame.seconds + frame.nanoseconds / 1e9) || isFull) this.rotate();
    }
    this.awaitsMatch = isPiece;
    this.frames++;
    this.current.frame(frame);
    if (!isPiece && this.isLastFile && this.isFull) this.onEnd();
  }

  names(names: readonly AddressName[]): void {
    this.nameTable ??= new NameTable();
    this.nameTable.add(names);
    this.current.names(names);
  }

  statistics(statistics: Statistics): void {
    this.current.statistics(statistics);
  }

  override close(): Promise<void> {
    clearInterval(this.timer);
    return super.close();
  }

  private get isFull(): boolean {
    return this.frames > 0 && (this.frames >= this.maxFrames || this.output.size >= this.fullAt);
  }

  private get isLastFile(): boolean {
    return this.files === this.trace.rotation.lastFile;
  }

  /** If it is, the deadline moves on by whole periods. */
  private isTimeUp(now: number): boolean {
    const { duration } = this.trace.rotation;
    if (duration === undefined) return false;
    this.deadline ??= now + duration;
    if (now < this.deadline) return false;
    this.deadline += duration * (1 + Math.floor((now - this.deadline) / duration));
    return true;
  }

  private rotate(): void {
    if (this.isLastFile) {
      this.onEnd();
      return;
    }
    this.current.statistics(this.trace.statistics());
    this.output.flush();
    if (this.output.ended) return;
    const began = timeOfDay();
    this.target.continueIn(() => this.ring.next(began), this.output.settled);
    this.current = this.startFile();
    this.current.begin(this.interfaces);
    if (this.nameTable) this.current.names(this.nameTable.all);
  }

  private startFile(): TraceDestination {
    const { rotation, format, linkType } = this.trace;
    this.files++;
    this.frames = 0;
    this.fullAt = this.output.size + 1000 * (rotation.filesize ?? Number.POSITIVE_INFINITY);
    const destination = new TraceDestination(this.output, format, linkType, this.guard);
    destination.onEnd = () => this.onEnd();
    return destination;
  }
}
