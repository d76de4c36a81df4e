// What HTTP/2 remembers of a connection: each end's header table, and the streams.
import type { ByteQueue } from '../kit/byte-queue.ts';
import { HeaderDecoder } from './hpack.ts';

export const MAX_OPEN_STREAMS = 16_384;
/** A window update or a reset may follow a stream's end. */
const CLOSED_STREAMS_KEPT = 16;

/** What one end sends on a stream. */
export class Half {
  type = '';
  coding = '';
  hasData = false;
  hasEnded = false;
  /** The body so far, or the start of a gRPC message. */
  queue: ByteQueue | undefined;
  pieces: number[] | undefined;
}

export class Stream {
  readonly halves = [new Half(), new Half()];
  method = '';
  scheme = '';
  authority = '';
  path = '';
  /** The side that sent the request, the frame in which it did, and when. */
  requester = -1;
  requestFrame = 0;
  requestTime = 0;
  isAnswered = false;
  isClosed = false;

  get uri(): string {
    const { method, scheme, authority, path } = this;
    if (method === 'CONNECT' && !path) return authority;
    return scheme && authority && path ? `${scheme}://${authority}${path}` : '';
  }

  release(): void {
    for (const half of this.halves) half.queue?.clear();
  }
}

/** One end of the connection. */
export class Sender {
  readonly decoder = new HeaderDecoder();
  /** The start of a header that goes on in the next frame. */
  rest: ByteQueue | undefined;
  /** The stream that the open header block describes, and whether the block ends what this end sends on it. */
  described: Stream | undefined;
  endsStream = false;
}

export class Session {
  readonly senders = [new Sender(), new Sender()];
  readonly streams = new Map<number, Stream>();
  private readonly closed: number[] = [];

  constructor(readonly firstSecond: number) {}

  open(id: number, onLoss: () => void): Stream {
    const known = this.streams.get(id);
    if (known) return known;
    if (this.streams.size >= MAX_OPEN_STREAMS + this.closed.length) {
      // Half go at once, since a Map is slow to find its first entry after each deletion.
      for (const oldest of [...this.streams.keys()].slice(0, MAX_OPEN_STREAMS / 2)) this.drop(oldest);
      onLoss();
    }
    const stream = new Stream();
    this.streams.set(id, stream);
    return stream;
  }

  close(id: number, stream: Stream): void {
    if (stream.isClosed) return;
    stream.isClosed = true;
    if (this.closed.push(id) > CLOSED_STREAMS_KEPT) this.drop(this.closed.shift() ?? id);
  }

  private drop(id: number): void {
    this.streams.get(id)?.release();
    this.streams.delete(id);
  }
}
