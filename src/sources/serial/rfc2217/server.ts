// `--listen`: a line's end for a program, as an RFC 2217 server. It knows nothing of what is at the other end.
import type { Server, Socket } from 'node:net';
import { MODEM_LINES } from '../../../linux/modem-lines.ts';
import { loopbackPeerUser } from '../../../linux/socket-owner.ts';
import { sudoUser } from '../../../output/sudo-owner.ts';
import { FaultError, reason } from '../../../support/errors.ts';
import type { Reporter } from '../../kit/source.ts';
import { LOOPBACK, listenOnLoopback, portOf } from '../line/loopback.ts';
import type { ProgramEnd, ProgramEvents, Wire } from '../line/port.ts';
import { Visitor } from './visitor.ts';

/** Connections that wait to be judged. */
const MOST_CONNECTIONS = 16;

/** Why a connection may not have the port. Under sudo, it is for the user who ran sudo too. */
async function objection(socket: Socket): Promise<string | undefined> {
  if (process.platform !== 'linux') return undefined;
  const user = await loopbackPeerUser(socket);
  if (user === undefined) return 'left before its user was known';
  return user === process.geteuid?.() || user === sudoUser()?.uid ? undefined : `belongs to another user (uid ${user})`;
}

export class Rfc2217Server implements ProgramEnd, Wire {
  readonly path: string;
  private client: Visitor | undefined;
  /** A program sets its own lines as it opens a port, and finds those of the last one until then. */
  private lines: number = MODEM_LINES.dtr | MODEM_LINES.rts;
  private isPaused = false;
  /** Connections are judged in the order in which they came. */
  private admissions = Promise.resolve();
  private begin: (events: ProgramEvents) => void = () => {};
  private readonly waiting = new Set<Socket>();
  private lastRefusal: string | undefined;

  static async listen(port: number, reporter: Reporter): Promise<Rfc2217Server> {
    return new Rfc2217Server(await listenOnLoopback(port, { pauseOnConnect: true }), reporter);
  }

  private constructor(
    private readonly server: Server,
    private readonly reporter: Reporter,
  ) {
    this.path = `rfc2217://${LOOPBACK}:${portOf(server)}`;
    reporter.offered?.(this.path);
    const started = new Promise<ProgramEvents>((resolve) => (this.begin = resolve));
    server.maxConnections = MOST_CONNECTIONS;
    server.on('connection', (socket) => {
      this.waiting.add(socket.on('error', () => {}));
      this.admissions = this.admissions.then(async () => this.admit(socket, await started));
    });
    server.on('error', (error) =>
      started.then((events) => events.failed(new FaultError(`${this.path} failed: ${reason(error)}`))),
    );
  }

  get backlog(): number {
    return this.client?.telnet.backlog ?? 0;
  }

  get isIdle(): boolean {
    return this.client?.telnet.isIdle ?? true;
  }

  start(events: ProgramEvents): Wire {
    this.begin(events);
    return this;
  }

  isOpen(): boolean {
    return this.client?.isOpen ?? false;
  }

  write(bytes: Uint8Array): void {
    if (this.client?.isOpen) this.client.telnet.write(bytes);
  }

  setPaused(isPaused: boolean): void {
    this.isPaused = isPaused;
    this.client?.setPaused(isPaused);
  }

  showLines(lines: number): void {
    this.lines = lines;
    this.client?.showLines(lines);
  }

  close(): void {
    this.server.close();
    for (const socket of this.waiting) socket.destroy();
    this.client?.close();
  }

  private async admit(socket: Socket, events: ProgramEvents): Promise<void> {
    const fault = await objection(socket);
    // The last client may have left just before this one came, and that is then read in the same turn.
    await new Promise(setImmediate);
    if (this.isPaused && !fault) await this.client?.telnet.probe();
    this.waiting.delete(socket);
    if (!this.server.listening) return;
    if (fault || this.client) {
      socket.destroy();
      this.refuse(fault ?? 'came while another has the port');
    } else if (!socket.destroyed) {
      this.client = new Visitor(socket, events, this.lines, (cause) => {
        if (this.client?.isOpen) this.lastRefusal = undefined;
        this.client = undefined;
        if (cause) this.refuse(cause);
      });
      this.client.setPaused(this.isPaused);
    }
  }

  /** One that tries again and again is told of once. */
  private refuse(cause: string): void {
    if (cause !== this.lastRefusal) this.reporter.warn(`${this.path} turned away a client that ${cause}`);
    this.lastRefusal = cause;
  }
}
