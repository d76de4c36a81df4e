// Telnet (RFC 854), as far as either side of RFC 2217 needs it.

import type { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { Command, FROM_SERVER } from './commands.ts';
import { type SocketEvents, SocketWire } from './socket-wire.ts';

const [SE, NOP, SB, WILL, WONT, DO, DONT, IAC] = [240, 241, 250, 251, 252, 253, 254, 255];
/** The commands from here up to SB mean nothing on a serial line, and lower bytes are no commands. */
const FIRST_COMMAND = 236;
const [BINARY, NO_GO_AHEAD, COM_PORT] = [0, 3, 44];
const OPTIONS = [BINARY, NO_GO_AHEAD, COM_PORT];
const MOST_COMMAND_BYTES = 1024;
/** Of commands to a peer that is not reading. */
const MOST_UNREAD = 16_384;

/** For a reset to come back over loopback. */
const RESET_MS = 20;

/** Whether a stream begins as a Telnet server's does. */
export const isNegotiation = (bytes: Uint8Array): boolean =>
  [0, 3].every((at) => bytes[at] === IAC && bytes[at + 1] >= WILL && bytes[at + 1] <= DONT);

/** The peer does not keep to the protocol. The message is words that can follow its name. */
export class PeerError extends Error {}

export interface TelnetEvents extends SocketEvents {
  /** The peer has agreed to an option, or refused it. */
  negotiated(isComPort: boolean, isAgreed: boolean): void;
  /** `command` is a client's number also where a server has sent it. A request for the signature has the value 0. */
  command(command: number, value: number): void;
}

const widthOf = (command: number): number => (command === Command.baud ? 4 : 1);

export class Telnet extends SocketWire {
  private state: 'data' | 'escape' | 'option' = 'data';
  /** The WILL, WONT, DO or DONT whose option is still to come. */
  private verb = 0;
  /** What has come since an SB. */
  private body: number[] | undefined;
  /** Each WILL or DO that was sent and still holds, as `verb << 8 | option`. Answering an answer would never end. */
  private readonly said = new Set<number>();
  private unread = 0;
  private isSuspended = false;

  constructor(
    socket: Socket,
    private readonly side: 'client' | 'server',
    private readonly events: TelnetEvents,
  ) {
    super(socket, events);
    for (const option of OPTIONS) {
      if (option !== COM_PORT || side === 'client') this.agree(WILL, option);
      if (option !== COM_PORT || side === 'server') this.agree(DO, option);
    }
  }

  send(command: number, value: number | string): void {
    const bytes = typeof value === 'string' ? Buffer.from(value) : Buffer.alloc(widthOf(command));
    if (typeof value === 'number') bytes.writeUIntBE(value, 0, bytes.length);
    const number = command + (this.side === 'server' ? FROM_SERVER : 0);
    this.say(IAC, SB, COM_PORT, number, ...this.encode(bytes), IAC, SE);
  }

  /** Ends the connection if the peer has closed it. That is not seen behind bytes which are still unread. */
  async probe(): Promise<void> {
    // The first write is answered with a reset, and only the second fails.
    for (let round = 0; round < 2; round++) {
      this.say(IAC, NOP);
      await sleep(RESET_MS);
    }
  }

  protected override encode(bytes: Uint8Array): Buffer {
    if (!bytes.includes(IAC)) return Buffer.from(bytes);
    const escaped = Buffer.allocUnsafe(2 * bytes.length);
    let length = 0;
    for (const byte of bytes) {
      escaped[length++] = byte;
      if (byte === IAC) escaped[length++] = byte;
    }
    return escaped.subarray(0, length);
  }

  /** The data is gathered in place, and handed on before each command that follows it. */
  protected override receive(bytes: Buffer): void {
    let length = 0;
    const handOn = (): void => {
      if (length > 0) this.events.data(bytes.subarray(0, length));
      length = 0;
    };
    for (const byte of bytes) {
      if (this.state === 'data' && byte === IAC) this.state = 'escape';
      else if (this.state === 'data' || (this.state === 'escape' && byte === IAC)) {
        this.state = 'data';
        if (!this.body) bytes[length++] = byte;
        else if (this.body.push(byte) > MOST_COMMAND_BYTES) {
          this.end(new PeerError('sent a Telnet command that has no end'));
          break;
        }
      } else {
        handOn();
        if (!this.socket.destroyed) this.interpret(byte);
        if (this.socket.destroyed) return;
      }
    }
    handOn();
  }

  private interpret(byte: number): void {
    const { state, body } = this;
    this.state = 'data';
    this.body = undefined;
    if (state === 'option') this.negotiate(byte);
    else if (body ? byte !== SE : byte < FIRST_COMMAND) this.end(new PeerError('sent bytes that are not Telnet'));
    else if (body) this.take(Buffer.from(body));
    else if (byte === SB) this.body = [];
    else if (byte >= WILL) [this.state, this.verb] = ['option', byte];
  }

  private negotiate(option: number): void {
    const [yes, no] = this.verb === WILL || this.verb === WONT ? [DO, DONT] : [WILL, WONT];
    const isAgreed = this.verb === WILL || this.verb === DO;
    if (isAgreed && OPTIONS.includes(option)) this.agree(yes, option);
    else if (isAgreed || this.said.delete((yes << 8) | option)) this.say(IAC, no, option);
    if (!this.socket.destroyed) this.events.negotiated(option === COM_PORT, isAgreed);
  }

  private agree(verb: number, option: number): void {
    if (!this.said.has((verb << 8) | option)) this.say(IAC, verb, option);
    this.said.add((verb << 8) | option);
  }

  private take(body: Buffer): void {
    // A raw port with a device that echoes would otherwise pass for a server that confirms everything.
    if (body[0] !== COM_PORT || body.length < 2 || body[1] >= FROM_SERVER !== (this.side === 'client')) return;
    const [command, value] = [body[1] % FROM_SERVER, body.subarray(2)];
    if (command === Command.suspend || command === Command.resume) this.suspend(command === Command.suspend);
    else if (value.length === 0) this.events.command(command, 0);
    else if (command !== Command.signature && value.length >= widthOf(command))
      this.events.command(command, value.readUIntBE(0, widthOf(command)));
  }

  private suspend(isSuspended: boolean): void {
    if (isSuspended !== this.isSuspended) this.socket[isSuspended ? 'cork' : 'uncork']();
    this.isSuspended = isSuspended;
  }

  private say(...bytes: number[]): void {
    const { socket } = this;
    this.unread = socket.writableLength === 0 ? 0 : this.unread + 1;
    if (this.unread > MOST_UNREAD) this.end(new PeerError('keeps sending requests, and reads none of the answers'));
    if (!socket.writable) return;
    // A turn's commands leave as one write. To a peer that has hung up, a second would fail before its last words are read.
    socket.cork();
    process.nextTick(() => socket.uncork());
    socket.write(Buffer.from(bytes));
  }
}
