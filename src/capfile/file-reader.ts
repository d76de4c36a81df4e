import { now } from '../lifetime/clock.ts';
import { DevcapError, errorCode, FaultError, reason } from '../support/errors.ts';
import { printable } from '../support/printable.ts';
import { type ByteSource, openByteSource, type TraceInput } from './byte-source.ts';
import { decompressedSource } from './compressed/decompress.ts';
import { describeForeignFormat } from './foreign-formats.ts';
import type { Frame } from './frame.ts';
import type { FrameSkipper } from './frame-skipper.ts';
import { PcapParser, pcapVariant } from './pcap-parser.ts';
import { Block } from './pcapng.ts';
import { PcapngParser } from './pcapng-parser.ts';
import { ReadWindow } from './read-window.ts';
import { DamagedTrace, type FrameVisitor, type RecordParser } from './record-parser.ts';

const MAGIC_BYTES = 4;

/** An input as messages name it. */
export function inputName(input: TraceInput): string {
  if (typeof input !== 'string') return 'the trace';
  return input === '-' ? 'standard input' : printable(input);
}

/** Tells the format by content. */
async function openWindow(source: ByteSource): Promise<ReadWindow> {
  const window = new ReadWindow(source);
  await window.fill(MAGIC_BYTES);
  const decompressed = decompressedSource(window);
  if (!decompressed) return window;
  const inflated = new ReadWindow(decompressed);
  await inflated.fill(MAGIC_BYTES);
  return inflated;
}

/** The parser for the format that the window starts with, if it is one of the two. */
export function createParser(window: ReadWindow, frame: Frame): RecordParser | undefined {
  const head = window.unparsed;
  if (head.length < MAGIC_BYTES) return undefined;
  if (head.readUInt32BE() === Block.sectionHeader) return new PcapngParser(window, frame);
  const variant = pcapVariant(head);
  return variant && new PcapParser(window, frame, variant);
}

function asFault(error: unknown, name: string, frames: number): unknown {
  if (error instanceof DamagedTrace) {
    const place = frames === 0 ? 'before its first frame' : `after frame ${frames}`;
    const remedy = error.state === 'damaged' ? 'copy or record it again' : 'check that it was written and copied whole';
    return new FaultError(`${name} is ${error.state} ${place}: ${error.message}; ${remedy}`);
  }
  const code = errorCode(error);
  if (error instanceof DevcapError || code === undefined) return error;
  const remedy = code === 'EACCES' ? 'traces are private to the user who recorded them' : 'check the path';
  return new FaultError(`cannot read ${name}: ${reason(error)}; ${remedy}`);
}

/** Reads one pcap or pcapng file into one Frame, again and again. Every failure of the file is a FaultError. */
export class FileReader {
  private needed = 0;
  private closed = false;
  private readonly framesBefore: number;

  private constructor(
    private readonly name: string,
    readonly source: ByteSource,
    private readonly window: ReadWindow,
    readonly parser: RecordParser,
    private readonly frame: Frame,
  ) {
    this.framesBefore = frame.number;
  }

  /** Frames are numbered on from `frame.number`. */
  static async open(input: TraceInput, frame: Frame): Promise<FileReader> {
    const name = inputName(input);
    let source: ByteSource | undefined;
    try {
      source = await openByteSource(input);
      const window = await openWindow(source);
      const parser = createParser(window, frame);
      if (!parser) throw new FaultError(`${name} ${describeForeignFormat(window.unparsed)}`);
      return new FileReader(name, source, window, parser, frame);
    } catch (error) {
      source?.close();
      throw asFault(error, name, 0);
    }
  }

  /**
   * Visits the frames that are at hand, waiting only if there are none. All of a regular file is at hand `until` that
   * time, or until it declares an interface. It gives false at the end of the file.
   */
  async readBatch(visit: FrameVisitor, skipper?: FrameSkipper, until = 0): Promise<boolean> {
    try {
      if (this.needed > 0 && !(await this.window.fill(this.needed))) {
        if (this.window.end > 0) throw new DamagedTrace('it ends in the middle of a record', 'cut short');
        return false;
      }
    } catch (error) {
      if (this.closed) return false;
      throw this.fault(error);
    }
    try {
      const { parser } = this;
      const last = parser.interfaces.at(-1);
      do this.needed = parser.parse(visit, skipper);
      while (this.needed > 0 && parser.interfaces.at(-1) === last && now() < until && this.fillNow());
      return true;
    } catch (error) {
      throw error instanceof DamagedTrace ? this.fault(error) : error;
    }
  }

  /** A `readBatch` that is waiting then gives false. */
  close(): void {
    this.closed = true;
    this.source.close();
  }

  private fillNow(): boolean {
    try {
      return this.window.fillNow(this.needed);
    } catch (error) {
      throw this.fault(error);
    }
  }

  private fault(error: unknown): unknown {
    return asFault(error, this.name, this.frame.number - this.framesBefore);
  }
}
