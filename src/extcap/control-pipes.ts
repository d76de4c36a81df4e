// The toolbar's messages: `T`, a 3-byte length, the control's number, a command, then the payload.
import { constants, existsSync, openSync, readSync, rmSync, statSync } from 'node:fs';
import { connect, Socket } from 'node:net';
import type { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { defer } from '../lifetime/signals.ts';
import { openTraceOutput } from '../output/open-output.ts';
import type { Output } from '../output/output.ts';
import { errorCode } from '../support/errors.ts';
import { isWindows } from '../support/windows.ts';

export const ControlCommand = {
  initialized: 0,
  set: 1,
  add: 2,
  enable: 4,
  disable: 5,
  statusBar: 6,
  dialog: 7,
} as const;

export interface ControlMessage {
  readonly control: number;
  readonly command: number;
  readonly payload: Buffer;
}

const SYNC = 0x54;
const HEADER_BYTES = 4;
const MAX_PAYLOAD_BYTES = 0xfffd;
const MAX_EARLY_MESSAGES = 100;
/** How long an ended capture waits for the GUI to open its end, and how often it looks. */
const OPENING_WAIT_MS = 5000;
const OPENING_CHECK_MS = 10;

export function encodeMessage({ control, command, payload }: ControlMessage): Buffer {
  const body = payload.subarray(0, MAX_PAYLOAD_BYTES);
  const header = Buffer.of(SYNC, 0, 0, 0, control, command);
  header.writeUIntBE(body.length + 2, 1, 3);
  return Buffer.concat([header, body]);
}

/** Finds the messages in a stream, however it is split. */
export class MessageReader {
  private pending = Buffer.alloc(0);

  *read(chunk: Buffer): Generator<ControlMessage> {
    this.pending = Buffer.concat([this.pending, chunk]);
    while (this.pending.length >= HEADER_BYTES) {
      const length = this.pending.readUIntBE(1, 3);
      const isMessage = this.pending[0] === SYNC && length >= 2 && length <= MAX_PAYLOAD_BYTES + 2;
      if (isMessage && this.pending.length < HEADER_BYTES + length) return;
      const body = this.pending.subarray(HEADER_BYTES, HEADER_BYTES + length);
      this.pending = this.pending.subarray(isMessage ? HEADER_BYTES + length : 1);
      if (isMessage) yield { control: body[0], command: body[1], payload: body.subarray(2) };
    }
  }
}

/**
 * The pipe from the GUI. The GUI's own thread opens the other end, some time after it has started devcap, and blocks
 * while there is no reader: for ever, if devcap has ended by then.
 */
class IncomingPipe {
  readonly stream: Readable;
  private readonly fd: number | undefined;
  private wasOpened = false;

  constructor(private readonly path: string) {
    if (isWindows) {
      this.stream = connect(path);
    } else {
      this.fd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
      this.stream = new Socket({ fd: this.fd, readable: true, writable: false });
      defer(() => this.withdraw());
    }
    this.stream.pause();
    for (const event of ['data', 'end', 'error']) {
      this.stream.on(event, () => {
        this.wasOpened = true;
      });
    }
  }

  async close(stop: AbortSignal): Promise<void> {
    this.stream.resume();
    for (let waited = 0; waited < OPENING_WAIT_MS && !stop.aborted && !this.hasWriter(); waited += OPENING_CHECK_MS) {
      await sleep(OPENING_CHECK_MS);
    }
    this.withdraw();
    this.stream.destroy();
  }

  /** An empty fifo reads as ended until it has a writer. */
  private hasWriter(): boolean {
    try {
      this.wasOpened ||= this.fd === undefined || readSync(this.fd, Buffer.alloc(1)) > 0;
    } catch (error) {
      this.wasOpened = errorCode(error) === 'EAGAIN';
    }
    return this.wasOpened;
  }

  /** If the GUI comes later still, it finds no fifo, and goes on without a toolbar. */
  private withdraw(): void {
    if (this.hasWriter() || !statSync(this.path, { throwIfNoEntry: false })?.isFIFO()) return;
    this.wasOpened = true;
    rmSync(this.path, { force: true });
  }
}

/** Both pipes. Neither ever holds up the capture: Wireshark opens its ends late, and only in the GUI. */
export class ControlPipes {
  private readonly closing = new AbortController();
  private readonly incoming: IncomingPipe | undefined;
  private outgoing: Output | undefined;
  private readonly early: ControlMessage[] = [];

  constructor(inPath: string | undefined, outPath: string | undefined) {
    this.incoming = inPath && (isWindows || existsSync(inPath)) ? new IncomingPipe(inPath) : undefined;
    if (outPath) openTraceOutput(outPath, this.closing.signal).then(this.connected, () => {});
  }

  /** Messages wait in the pipe until this is called. */
  listen(receive: (message: ControlMessage) => void): void {
    const reader = new MessageReader();
    this.incoming?.stream.resume().on('data', (chunk: Buffer) => {
      for (const message of reader.read(chunk)) receive(message);
    });
  }

  send(control: number, command: number, text = ''): void {
    const message = { control, command, payload: Buffer.from(text) };
    if (this.outgoing) this.write(this.outgoing, message);
    else if (this.early.length < MAX_EARLY_MESSAGES) this.early.push(message);
  }

  /** Waits for the GUI to have opened its end, unless it has sent `stop`. */
  async close(stop: AbortSignal): Promise<void> {
    await this.incoming?.close(stop);
    this.closing.abort();
    this.outgoing?.abandon();
    this.outgoing?.close().catch(() => {});
  }

  private readonly connected = (output: Output): void => {
    this.outgoing = output;
    for (const message of this.early.splice(0)) this.write(output, message);
  };

  private write(output: Output, message: ControlMessage): void {
    if (output.congested) return;
    output.buffer.append(encodeMessage(message));
    output.flush();
  }
}
