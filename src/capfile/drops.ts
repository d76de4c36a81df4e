import { Block } from './pcapng.ts';
import { PcapngParser } from './pcapng-parser.ts';
import type { RecordParser } from './record-parser.ts';

/** What a trace's files say that they lack. */
export class Drops {
  /** An interface's counter runs on through its statistics blocks, and through the files of a rotated capture. */
  private readonly counters = new Map<unknown, number>();
  private parser: PcapngParser | undefined;
  private earlier: Pick<PcapngParser, 'droppedBetween' | 'unseen'> = { droppedBetween: 0, unseen: undefined };

  /** How many frames were dropped. A writer may give the same ones in both ways. */
  get total(): number {
    const inStatistics = [...this.counters.values()].reduce((sum, count) => sum + count, 0);
    return Math.max(inStatistics, this.droppedBetween);
  }

  get unseen(): string | undefined {
    return this.earlier.unseen ?? this.parser?.unseen;
  }

  private get droppedBetween(): number {
    return this.earlier.droppedBetween + (this.parser?.droppedBetween ?? 0);
  }

  startFile(parser: RecordParser): void {
    if (!(parser instanceof PcapngParser)) return;
    this.earlier = { droppedBetween: this.droppedBetween, unseen: this.unseen };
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
