import { Block } from './pcapng.ts';
import { PcapngParser } from './pcapng-parser.ts';
import type { RecordParser } from './record-parser.ts';

/** Adds up the frames that a trace's files say were dropped. */
export class Drops {
  /** An interface's counter runs on through its statistics blocks, and through the files of a rotated capture. */
  private readonly counters = new Map<unknown, number>();
  private parser: PcapngParser | undefined;
  private betweenFrames = 0;

  /** A writer may give the same drops in both ways. */
  get total(): number {
    const inStatistics = [...this.counters.values()].reduce((sum, count) => sum + count, 0);
    return Math.max(inStatistics, this.betweenFrames + (this.parser?.droppedBetween ?? 0));
  }

  startFile(parser: RecordParser): void {
    if (!(parser instanceof PcapngParser)) return;
    this.betweenFrames += this.parser?.droppedBetween ?? 0;
    this.parser = parser;
    const { onOtherBlock } = parser;
    parser.onOtherBlock = () => {
      onOtherBlock();
      if (parser.blockType !== Block.interfaceStatistics) return;
      const [device, count, since] = parser.drops();
      const key = since === undefined ? device : `${device?.id} ${device?.name} ${since}`;
      if (count > (this.counters.get(key) ?? 0)) this.counters.set(key, count);
    };
  }
}
