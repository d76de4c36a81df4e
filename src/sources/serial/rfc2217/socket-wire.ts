import type { Socket } from 'node:net';
import type { Wire } from '../line/port.ts';

/** After a longer read, the rest of devcap gets a turn. Node would read 2 MiB first, and a flood would delay a stop. */
const BYTES_PER_TURN = 4096;

export interface SocketEvents {
  data(bytes: Buffer): void;
  drained(): void;
  /** No event follows. Without an error, the peer has closed the connection. */
  ended(error?: Error): void;
}

/** A TCP connection that carries the line's bytes as they are. */
export class SocketWire implements Wire {
  private isClosed = false;
  private isPaused = false;
  private isYielding = false;

  constructor(
    protected readonly socket: Socket,
    private readonly socketEvents: SocketEvents,
  ) {
    socket.on('data', (bytes: Buffer) => {
      if (bytes.length > BYTES_PER_TURN) this.yieldTurn();
      if (!this.isClosed) this.receive(bytes);
    });
    socket.on('drain', () => this.isClosed || socketEvents.drained());
    for (const event of ['error', 'end']) socket.on(event, (error?: Error) => this.end(error));
  }

  /** A socket says that it has drained only after it has been full. */
  get backlog(): number {
    return this.socket.writableNeedDrain ? this.socket.writableLength : 0;
  }

  get isIdle(): boolean {
    return this.isClosed || this.socket.writableLength === 0;
  }

  write(bytes: Uint8Array): void {
    if (this.socket.writable) this.socket.write(this.encode(bytes));
  }

  setPaused(isPaused: boolean): void {
    this.isPaused = isPaused;
    if (isPaused || this.isYielding) this.socket.pause();
    else this.socket.resume();
  }

  end(error?: Error): void {
    if (this.isClosed) return;
    this.close();
    this.socketEvents.ended(error);
  }

  close(): void {
    this.isClosed = true;
    this.socket.destroy();
  }

  /** Gives a copy. */
  protected encode(bytes: Uint8Array): Buffer {
    return Buffer.from(bytes);
  }

  protected receive(bytes: Buffer): void {
    this.socketEvents.data(bytes);
  }

  private yieldTurn(): void {
    this.isYielding = true;
    this.socket.pause();
    setImmediate(() => {
      this.isYielding = false;
      this.setPaused(this.isPaused);
    });
  }
}
