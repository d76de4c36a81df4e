// The toolbar's messages: `T`, a 3-byte length, the control's number, a command, then the payload.
import { constants, createReadStream, openSync } from 'node:fs';
import { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import { openTraceOutput } from '../capfile/open-output.ts';
import type { Output } from '../capfile/output.ts';

export const ControlCommand = { initialized: 0, set: 1, add: 2, enable: 4, disable: 5, statusBar: 6 } as const;

export interface ControlMessage {
  readonly control: number;
  readonly command: number;
  readonly payload: Buffer;
}

const SYNC = 0x54;
const HEADER_BYTES = 4;
const MAX_PAYLOAD_BYTES = 0xfffd;
const MAX_EARLY_MESSAGES = 100;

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

function openForReading(path: string): Readable {
  if (process.platform === 'win32') return createReadStream(path);
  return new Socket({ fd: openSync(path, constants.O_RDONLY | constants.O_NONBLOCK), readable: true, writable: false });
}

/** Both pipes. Neither ever holds up the capture: Wireshark opens its ends late, and only in the GUI. */
export class ControlPipes {
  private readonly closing = new AbortController();
  private readonly incoming: Readable | undefined;
  private outgoing: Output | undefined;
  private readonly early: ControlMessage[] = [];

  constructor(inPath: string | undefined, outPath: string | undefined, receive: (message: ControlMessage) => void) {
    if (outPath) openTraceOutput(outPath, this.closing.signal).then(this.connected, () => {});
    const reader = new MessageReader();
    this.incoming = inPath ? openForReading(inPath) : undefined;
    this.incoming
      ?.on('error', () => {})
      .on('data', (chunk: Buffer) => {
        for (const message of reader.read(chunk)) receive(message);
      });
  }

  send(control: number, command: number, text = ''): void {
    const message = { control, command, payload: Buffer.from(text) };
    if (this.outgoing) this.write(this.outgoing, message);
    else if (this.early.length < MAX_EARLY_MESSAGES) this.early.push(message);
  }

  close(): void {
    this.closing.abort();
    this.incoming?.destroy();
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
