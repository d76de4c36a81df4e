import { now } from '../lifetime/clock.ts';
import { FaultError } from '../support/errors.ts';
import { memoryShortage } from '../support/memory.ts';
import type { TraceInput } from './byte-source.ts';
import { Drops } from './drops.ts';
import { FileReader } from './file-reader.ts';
import { type CaptureInterface, Frame } from './frame.ts';
import type { FrameSkipper } from './frame-skipper.ts';
import type { FrameVisitor, RecordParser } from './record-parser.ts';

const MEMORY_LOOK_MS = 10;

/** Reads files one after the other as one trace. A damaged file gives its whole frames, and the next one follows. */
export class TraceReader {
  readonly frame = new Frame();
  /** Called as each file starts, before any of its records. */
  onFile: (parser: RecordParser) => void = () => {};
  skipper: FrameSkipper | undefined;
  hasOpenedFile = false;
  readonly drops = new Drops();
  private readonly waiting: TraceInput[];
  private readonly faults: FaultError[] = [];
  private file: FileReader | undefined;
  private bytesBefore = 0;
  private closed = false;
  private lookAt = now() + MEMORY_LOOK_MS;

  constructor(inputs: readonly TraceInput[]) {
    this.waiting = [...inputs];
  }

  /** The bytes read so far, as they are on disk. */
  get position(): number {
    return this.bytesBefore + (this.file?.source.position ?? 0);
  }

  /** Those that the present file has declared so far. */
  get interfaces(): readonly CaptureInterface[] {
    return this.file?.parser.interfaces ?? [];
  }

  /** Visits the frames that are at hand, as a `FileReader` does. It gives false at the end of the trace. */
  async readBatch(visit: FrameVisitor, until?: number): Promise<boolean> {
    try {
      if (!this.file) {
        const input = this.waiting.shift();
        if (input === undefined) return false;
        this.file = await FileReader.open(input, this.frame);
        this.hasOpenedFile = true;
        // It was offered for the last file's records.
        if (this.skipper) this.skipper.taker = undefined;
        this.onFile(this.file.parser);
        this.drops.startFile(this.file.parser);
      }
      if (now() > this.lookAt) this.stopIfShortOfMemory();
      if (this.file && !this.closed && (await this.file.readBatch(visit, this.skipper, until))) return true;
    } catch (error) {
      if (!(error instanceof FaultError)) throw error;
      this.faults.push(error);
    }
    this.closeFile();
    return this.waiting.length > 0;
  }

  /** Whether its last file has been read to the end, or as far as it could be. */
  get hasEnded(): boolean {
    return !this.closed && !this.file && this.waiting.length === 0;
  }

  /** What was wrong with the files so far, a line for each. */
  get fault(): FaultError | undefined {
    return this.faults.length < 2
      ? this.faults[0]
      : new FaultError(this.faults.map(({ message }) => message).join('\n'));
  }

  /** Ends the trace here, even while `readBatch` waits for a pipe. */
  close(): void {
    this.closed = true;
    this.waiting.length = 0;
    this.closeFile();
  }

  /** What the visitors remember grows with the trace. Ending it early lets them deliver what they have. */
  private stopIfShortOfMemory(): void {
    this.lookAt = now() + MEMORY_LOOK_MS;
    const shortage = memoryShortage();
    if (!shortage) return;
    this.faults.push(new FaultError(`stopped after frame ${this.frame.number}: ${shortage}; or split the trace`));
    this.close();
  }

  private closeFile(): void {
    this.bytesBefore = this.position;
    this.file?.close();
    this.file = undefined;
  }
}
