import { rmSync } from 'node:fs';
import { extname } from 'node:path';
import { type AddressName, NameTable } from '../capfile/address-names.ts';
import type { FormatName } from '../capfile/format.ts';
import type { CaptureInterface, Frame } from '../capfile/frame.ts';
import { createTraceFile } from '../capfile/open-output.ts';
import type { Destination, Statistics } from './destination.ts';
import type { Rotation } from './rotation.ts';
import { TraceDestination } from './single-destination.ts';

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

/** dumpcap's names: `trace_00001_20240501120000.pcapng`, in local time. */
function numberedPath(path: string, number: number): string {
  const local = new Date(Date.now() - new Date().getTimezoneOffset() * 60_000);
  const time = local.toISOString().replace(/\D/g, '').slice(0, 14);
  const extension = extname(path);
  return `${path.slice(0, path.length - extension.length)}_${String(number).padStart(5, '0')}_${time}${extension}`;
}

/** A series of files, each whole by itself. */
export class RotatingDestination implements Destination {
  readonly congested = false;
  onEnd: () => void = () => {};
  private readonly interfaces: CaptureInterface[] = [];
  private readonly nameTable = new NameTable();
  private readonly kept: string[] = [];
  private readonly maxBytes: number;
  private readonly maxFrames: number;
  private current: TraceDestination;
  private opened = 0;
  private frames = 0;
  /** When the current file's time is up, in epoch seconds. */
  private deadline: number | undefined;
  private timer: NodeJS.Timeout | undefined;
  private failure: unknown;

  constructor(private readonly trace: RotatingTrace) {
    this.maxBytes = 1000 * (trace.rotation.filesize ?? Number.POSITIVE_INFINITY);
    this.maxFrames = trace.rotation.packets ?? Number.POSITIVE_INFINITY;
    this.current = this.openNext();
  }

  begin(interfaces: readonly CaptureInterface[]): void {
    this.interfaces.push(...interfaces);
    this.current.begin(interfaces);
    if (this.trace.emulated || this.trace.rotation.duration === undefined) return;
    this.isTimeUp(Date.now() / 1000);
    this.timer = setInterval(() => this.isTimeUp(Date.now() / 1000) && this.rotate(), IDLE_CHECK_MS).unref();
  }

  declare(captureInterface: CaptureInterface): void {
    this.interfaces.push(captureInterface);
    this.current.declare(captureInterface);
  }

  frame(frame: Frame): void {
    const isFull = this.frames > 0 && (this.frames >= this.maxFrames || this.current.output.size >= this.maxBytes);
    if (isFull) this.deadline = undefined;
    if (this.isTimeUp(frame.seconds + frame.nanoseconds / 1e9) || isFull) this.rotate();
    this.frames++;
    this.current.frame(frame);
  }

  names(names: readonly AddressName[]): void {
    this.nameTable.add(names);
    this.current.names(names);
  }

  statistics(statistics: Statistics): void {
    this.current.statistics(statistics);
  }

  async drained(): Promise<void> {}

  abandon(): void {}

  async close(): Promise<void> {
    clearInterval(this.timer);
    await this.current.close();
    if (this.failure) throw this.failure;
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
    const previous = this.current;
    previous.statistics(this.trace.statistics());
    previous.output.flush();
    if (previous.output.ended || this.failure) return;
    try {
      this.current = this.openNext();
      this.current.begin(this.interfaces);
      this.current.names(this.nameTable.all);
      previous.close().catch((error: unknown) => this.fail(error));
    } catch (error) {
      this.fail(error);
    }
  }

  private openNext(): TraceDestination {
    const { rotation, format, linkType } = this.trace;
    const path = numberedPath(this.trace.path, ++this.opened);
    if (rotation.files !== undefined) {
      this.kept.push(path);
      for (const oldest of this.kept.splice(0, this.kept.length - rotation.files)) rmSync(oldest, { force: true });
    }
    const destination = new TraceDestination(createTraceFile(path), format, linkType);
    destination.onEnd = () => this.onEnd();
    this.frames = 0;
    return destination;
  }

  private fail(error: unknown): void {
    this.failure ??= error;
    this.onEnd();
  }
}
