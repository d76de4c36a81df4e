import type { Frame } from '../../capfile/frame.ts';
import { counted } from '../../support/printable.ts';
import type { BlindSpot } from '../kit/blind-spots.ts';
import type { Plan } from '../kit/protocol.ts';
import { nanosecondsSince } from '../kit/time.ts';

/** A repeated query starts a new transaction after this many nanoseconds. */
const RETRANSMISSION_WINDOW = 5e9;

interface Transaction {
  readonly id: number;
  readonly queryFrame: number;
  readonly queryTime: number;
  readonly querySecond: number;
  /** A zone transfer has many responses, none of which repeats another. */
  readonly isTransfer: boolean;
  responseFrame: number;
}

/** How a message relates to earlier ones. A frame number of 0 stands for none. */
export class Relation {
  responseTo = 0;
  /** Nanoseconds since the query. */
  time = Number.NaN;
  repeatsQuery = 0;
  repeatsResponse = 0;

  clear(): void {
    this.responseTo = 0;
    this.repeatsQuery = 0;
    this.repeatsResponse = 0;
  }
}

const UNANSWERED: BlindSpot = {
  what: (count) => `the time of ${counted(count, 'DNS request')} that got no answer`,
  advice: "-2 -Y 'dns.flags.response == 0 && !dns.response_in' finds such requests",
  fields: /^dns\.time$/,
  isEvident: true,
  isInValues: true,
};

/** The queries that await an answer, by the second in which they were sent. A test of `dns.time` never meets them. */
export class OpenQueries {
  private readonly bySecond = new Map<number, number>();
  /** What the map lacks of one second, in which most queries are also answered. */
  private second = 0;
  private change = 0;

  constructor({ packet, atEnd }: Plan) {
    atEnd(() => {
      this.flush();
      // The answers to the latest may only have come after the trace's end.
      const overdue = [...this.bySecond].filter(([second]) => second < packet.frame.seconds - 1);
      packet.blindSpots.count(
        UNANSWERED,
        overdue.reduce((sum, [, count]) => sum + count, 0),
      );
    });
  }

  add(second: number, change: 1 | -1): void {
    if (second !== this.second) {
      this.flush();
      this.second = second;
    }
    this.change += change;
  }

  private flush(): void {
    if (this.change === 0) return;
    const count = (this.bySecond.get(this.second) ?? 0) + this.change;
    if (count === 0) this.bySecond.delete(this.second);
    else this.bySecond.set(this.second, count);
    this.change = 0;
  }
}

/** The latest transaction with each ID in one conversation. Most have only one, and so need no map. */
export class Transactions {
  private latest: Transaction | undefined;
  private earlier: Map<number, Transaction> | undefined;

  /** Times count from `firstSecond`. */
  constructor(
    private readonly firstSecond: number,
    private readonly open?: OpenQueries,
  ) {}

  query(id: number, frame: Frame, isTransfer: boolean, relation: Relation): void {
    const time = nanosecondsSince(this.firstSecond, frame);
    const open = this.find(id);
    if (open?.responseFrame === 0 && time - open.queryTime < RETRANSMISSION_WINDOW) {
      relation.repeatsQuery = open.queryFrame;
      return;
    }
    if (this.latest && this.latest.id !== id) {
      this.earlier ??= new Map();
      this.earlier.set(this.latest.id, this.latest);
    }
    this.latest = {
      id,
      queryFrame: frame.number,
      queryTime: time,
      querySecond: frame.seconds,
      isTransfer,
      responseFrame: 0,
    };
    this.open?.add(frame.seconds, 1);
  }

  response(id: number, frame: Frame, relation: Relation): void {
    const transaction = this.find(id);
    if (!transaction) return;
    if (transaction.responseFrame === 0) this.open?.add(transaction.querySecond, -1);
    if (transaction.responseFrame === 0 || transaction.isTransfer) {
      transaction.responseFrame = frame.number;
      relation.responseTo = transaction.queryFrame;
      relation.time = nanosecondsSince(this.firstSecond, frame) - transaction.queryTime;
    } else relation.repeatsResponse = transaction.responseFrame;
  }

  private find(id: number): Transaction | undefined {
    return this.latest?.id === id ? this.latest : this.earlier?.get(id);
  }
}
