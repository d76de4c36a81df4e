// The one way from a capturing program's output to frames.
import { ChunkSource } from '../../../../capfile/byte-source.ts';
import { createParser } from '../../../../capfile/file-reader.ts';
import { type CaptureInterface, Frame } from '../../../../capfile/frame.ts';
import { Block } from '../../../../capfile/pcapng.ts';
import { PcapngParser } from '../../../../capfile/pcapng-parser.ts';
import { ReadWindow } from '../../../../capfile/read-window.ts';
import { DamagedTrace, type RecordParser } from '../../../../capfile/record-parser.ts';
import { now } from '../../../../lifetime/clock.ts';
import { type FrameSink, type Tap, TIME_ORIGIN } from './tap.ts';

/** pcap's file header, than which pcapng's is longer. */
const HEADER_BYTES = 24;
const MOST_BATCH_FRAMES = 1024;
/** To need this many bytes is to discard the rest of the stream. */
const ALL = Number.POSITIVE_INFINITY;
/** What tcpdump and dumpcap say as they end. */
const DROPS = /^(\d+) packets? dropped by kernel|^Packets received\/dropped on interface .*: \d+\/(\d+)/;
const pause = (): boolean => false;

/** Reads pcap or pcapng from a program, no faster than its frames are delivered. */
export abstract class PipeTap implements Tap {
  onChange: () => void = () => {};
  ended = false;
  /** Whether the program said, as it ended, how many frames it had dropped. */
  hasDropCount = false;
  /** Why its output could be read no further, for which it was closed. */
  damage: string | undefined;
  protected readonly frame = new Frame();
  protected hasFrame = false;
  /** The frame's, in nanoseconds after TIME_ORIGIN. As an argument, it would be allocated for each frame. */
  protected timestamp = 0;
  /** The tap time of the frame at hand, or else of the last one. */
  protected frameTime = Number.NEGATIVE_INFINITY;
  /** Since when it has been waiting for the pipe. */
  protected waitingSince: number | undefined;
  private readonly window: ReadWindow;
  private parser: RecordParser | undefined;
  private readonly dropTotals = new Map<CaptureInterface, number>();
  private drops = 0;

  constructor(chunks: AsyncIterator<Uint8Array>) {
    this.window = new ReadWindow(new ChunkSource(chunks));
  }

  abstract nextTime(present: number): number;
  abstract stop(): void;
  abstract close(): void;
  /** Sets `frameTime` from `timestamp`. False ends the stream before this frame. */
  protected abstract accept(): boolean;
  protected abstract write(sink: FrameSink, captureInterface: CaptureInterface): void;
  /** Called at the end of the output. It waits for the program's end, and calls `countLastDrops`. */
  protected abstract finish(): Promise<void>;
  /** Called for each interface of a pcapng stream, which may never have a frame. */
  protected declared?(captureInterface: CaptureInterface): void;

  /** Waits for the capture to begin. False if the output ends first. */
  async begin(): Promise<boolean> {
    if (!(await this.read(HEADER_BYTES))) return false;
    const parser = createParser(this.window, this.frame);
    if (parser instanceof PcapngParser) parser.onOtherBlock = () => this.readBlock(parser);
    if (!parser) this.abandon('what came back is not a capture');
    this.parser = parser;
    return parser !== undefined;
  }

  ready(): boolean {
    if (this.hasFrame || this.waitingSince !== undefined || !this.parser) return this.hasFrame;
    let needed = ALL;
    try {
      needed = this.parser.parse(pause);
    } catch (error) {
      if (!(error instanceof DamagedTrace)) throw error;
      this.abandon(`its stream is damaged: ${error.message}`);
    }
    this.timestamp = (this.frame.seconds - TIME_ORIGIN) * 1e9 + this.frame.nanoseconds;
    this.hasFrame = needed === 0 && this.accept();
    if (!this.hasFrame) void this.fill(needed || ALL);
    return this.hasFrame;
  }

  deliver(sink: FrameSink, captureInterface: CaptureInterface, limit: number): void {
    let room = MOST_BATCH_FRAMES;
    do {
      this.write(sink, captureInterface);
      this.hasFrame = false;
    } while (--room > 0 && this.ready() && this.frameTime <= limit);
  }

  takeDrops(): number {
    const { drops } = this;
    this.drops = 0;
    return drops;
  }

  protected dropped(count: number, _: CaptureInterface): void {
    this.drops += count;
  }

  protected get interfaces(): readonly CaptureInterface[] {
    return this.parser?.interfaces ?? [];
  }

  /** Waits until `needed` bytes are at hand. A pipe that breaks has ended. */
  protected read(needed: number): Promise<boolean> {
    return this.window.fill(needed).catch(() => false);
  }

  protected countLastDrops(stderr: readonly string[]): void {
    const match = stderr.map((line) => DROPS.exec(line)).findLast(Boolean);
    this.hasDropCount = Boolean(match);
    if (match) this.countDrops(this.interfaces[0], Number(match[1] ?? match[2]));
  }

  private abandon(why: string): void {
    this.damage = why;
    this.close();
  }

  private readBlock(parser: PcapngParser): void {
    const { blockType, interfaces } = parser;
    if (blockType === Block.interfaceDescription) this.declared?.(interfaces[interfaces.length - 1]);
    if (blockType !== Block.interfaceStatistics) return;
    const [captureInterface, total] = parser.drops();
    this.countDrops(captureInterface, total);
  }

  /** Each count is the total so far, and dumpcap gives its last both in a block and on stderr. */
  private countDrops(captureInterface: CaptureInterface | undefined, total: number): void {
    const more = captureInterface ? total - (this.dropTotals.get(captureInterface) ?? 0) : 0;
    if (!captureInterface || more <= 0) return;
    this.dropTotals.set(captureInterface, total);
    this.dropped(more, captureInterface);
  }

  private async fill(needed: number): Promise<void> {
    const { window } = this;
    this.waitingSince = now();
    if (needed !== ALL && (await this.read(needed))) this.waitingSince = undefined;
    else {
      do window.start = window.end;
      while (await this.read(1));
      await this.finish();
      this.ended = true;
    }
    this.onChange();
  }
}
