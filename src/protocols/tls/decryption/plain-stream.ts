// Hands a connection's decrypted data to HTTP or HTTP/2, and joins the messages for which they ask to wait, as TCP does.
import { UNFINISHED } from '../../kit/blind-spots.ts';
import { ByteQueue, type QueueStore } from '../../kit/byte-queue.ts';
import type { Packet } from '../../kit/packet.ts';
import type { Table } from '../../kit/table.ts';
import { type Conversation, ONE_MORE_SEGMENT, type Transport, UNTIL_CLOSE } from '../../kit/transport.ts';

/** In the order in which they may guess, where the handshake has named neither. */
const PROTOCOLS = ['h2', 'http/1.1'];

/** A message that goes on in a later record. */
class Message extends ByteQueue {
  /** How much of it has come, of which only the first `kept` bytes are in the queue. */
  arrived = 0;
  kept = 0;
  /** As given to `waitFor`, and counted down. */
  missing = 0;
  progress: unknown;

  constructor(
    store: QueueStore,
    readonly stream: PlainStream,
  ) {
    super(store);
  }

  extend(bytes: Uint8Array, start: number, end: number): void {
    if (this.arrived < this.kept) this.add(bytes, start, Math.min(end, start + this.kept - this.arrived));
    this.arrived += end - start;
  }

  finish(): void {
    this.arrived = 0;
    this.clear();
  }
}

export class PlainStream {
  private readonly transport: Transport;
  private readonly inner: Conversation;
  private readonly conversation = (): Conversation => this.inner;
  private readonly messages: readonly Message[];

  constructor(
    private readonly packet: Packet,
    private readonly table: Table,
    store: QueueStore,
    protocol: string,
  ) {
    this.transport = packet.transport;
    this.messages = [new Message(store, this), new Message(store, this)];
    const agreed = PROTOCOLS.includes(protocol) ? table.claimant(protocol) : undefined;
    this.inner = { state: undefined, stateOwner: undefined, agreed, within: 'tls' };
  }

  get waitsForClose(): boolean {
    const { arrived, missing } = this.messages[this.transport.side];
    return arrived > 0 && missing === UNTIL_CLOSE;
  }

  take(data: Uint8Array): void {
    const message = this.messages[this.transport.side];
    for (let at = 0, stop = 0; at < data.length; at = stop) {
      const isCounted = message.arrived > 0 && message.missing > 0;
      stop = isCounted ? Math.min(data.length, at + message.missing) : data.length;
      if (message.arrived === 0) this.handOn(message, data, at, stop, true);
      else {
        message.extend(data, at, stop);
        if (isCounted) message.missing -= stop - at;
        if (message.missing === 0 || message.missing === ONE_MORE_SEGMENT) this.handOnJoined(message, true);
      }
    }
  }

  /** The sender has no more to say, which ends a message that has no length. */
  close(): void {
    if (this.waitsForClose) this.handOnJoined(this.messages[this.transport.side], false);
  }

  /** Decodes what there is of a message, which may be enough to tell that nobody asks for it. */
  showStart(message: Message): void {
    this.packet.depth = 0;
    this.transport.side = this.messages.indexOf(message);
    this.handOn(message, message.bytes, message.start, message.end, false);
    this.packet.blindSpots.unfinished({ ...UNFINISHED, tables: ['alpn'] });
  }

  private handOnJoined(message: Message, goesOn: boolean): void {
    if (message.isLost) message.finish();
    else this.handOn(message, message.bytes, message.start, message.start + message.arrived, goesOn);
  }

  private handOn(message: Message, bytes: Uint8Array, start: number, end: number, goesOn: boolean): void {
    const { transport, table } = this;
    const { conversation, canWait, closing, progress } = transport;
    const isJoined = message.arrived > 0;
    transport.conversation = this.conversation;
    transport.canWait = goesOn;
    transport.closing = !goesOn;
    transport.progress = isJoined ? message.progress : undefined;
    const isTaken = PROTOCOLS.some((name) => table.offer(table.claimant(name), bytes, start, end, end));
    if (!isTaken) table.passAsData(bytes, start, end);
    const { waitFrom, waitLength, waitKept, waitProgress } = transport;
    transport.conversation = conversation;
    transport.canWait = canWait;
    transport.closing = closing;
    transport.progress = progress;
    transport.waitFrom = -1;

    const goesOnWaiting = isJoined && waitFrom === start;
    if (!goesOnWaiting) message.finish();
    if (waitFrom < start) return;
    message.missing = waitLength || ONE_MORE_SEGMENT;
    message.kept = waitKept < 0 ? Number.POSITIVE_INFINITY : waitKept;
    message.progress = waitProgress;
    if (!goesOnWaiting) message.extend(bytes, waitFrom, end);
  }
}

export function showUnfinished({ queues }: QueueStore): void {
  for (const queue of [...queues]) if (queue instanceof Message) queue.stream.showStart(queue);
}
