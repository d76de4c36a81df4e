// DOSBox's null modem: a TCP stream that carries the modem lines too, so a guest's driver can reset the mouse by RTS.
import type { Server, Socket } from 'node:net';
import type { Reporter } from '../../kit/source.ts';
import { LOOPBACK, listenOnLoopback, portOf } from '../line/loopback.ts';
import type { Driver, DriverEvents, LineWriter } from './driver.ts';

/** The byte after it holds the sender's lines. Twice, it is itself. */
const ESCAPE = 0xff;
const RTS = 0x01;

export class NullModemDriver implements Driver {
  private host: Socket | undefined;

  static async listen(port: number, reporter: Reporter): Promise<NullModemDriver> {
    return new NullModemDriver(await listenOnLoopback(port), reporter);
  }

  private constructor(
    private readonly server: Server,
    private readonly reporter: Reporter,
  ) {}

  get isIdle(): boolean {
    return !this.host?.writableLength;
  }

  start(events: DriverEvents): LineWriter {
    const port = portOf(this.server);
    this.reporter.note(`the mouse is at port ${port}; give DOSBox serial1=nullmodem server:${LOOPBACK} port:${port}`);
    this.reporter.offered?.(`tcp://${LOOPBACK}:${port}`);
    this.server.on('connection', (socket) => (this.host ? socket.destroy() : this.serve(socket, events)));
    const backlog = (): number => (this.host?.writableNeedDrain ? this.host.writableLength : 0);
    return {
      write: (bytes) =>
        this.host?.write(Buffer.from([...bytes].flatMap((byte) => (byte === ESCAPE ? [byte, byte] : byte)))),
      get backlog() {
        return backlog();
      },
    };
  }

  /** A stream has no speed. */
  setLine(): void {}

  close(): void {
    this.host?.removeAllListeners('close').destroy();
    this.server.close();
  }

  private serve(socket: Socket, events: DriverEvents): void {
    let [isEscaped, isOn] = [false, false];
    const take = (byte: number): void => {
      const isLines = isEscaped && byte !== ESCAPE;
      isEscaped = !isEscaped && byte === ESCAPE;
      if (!isLines && !isEscaped) events.data(Buffer.of(byte));
      if (!isLines || isOn === ((byte & RTS) !== 0)) return;
      isOn = !isOn;
      events.power(isOn, isOn ? 'rts-high' : 'rts-low');
    };
    this.host = socket;
    socket.on('data', (bytes: Buffer) => bytes.forEach(take));
    socket.on('drain', events.drained);
    // A close follows each error.
    socket.on('error', () => {});
    socket.on('close', () => {
      this.host = undefined;
      events.power(false, 'close');
    });
  }
}
