import { setTimeout as sleep } from 'node:timers/promises';
import { now } from '../../../lifetime/clock.ts';
import { MODEM_LINES, type ModemLines } from '../../../linux/modem-lines.ts';
import type { LineSettings } from '../../../protocols/devices/serial/line-settings.ts';
import {
  type MouseProtocol,
  POWER_ON_BAUD,
  speedCommandFor,
  WIRE_FORMATS,
} from '../../../protocols/devices/sermouse/wire-formats.ts';
import type { Capture, Reporter, Sink } from '../../kit/source.ts';
import { Ending } from '../line/ending.ts';
import type { Port, Wire } from '../line/port.ts';
import { Listener } from './listener.ts';
import type { MouseOptions } from './options.ts';

/** The PnP specification's times: RTS stays low this long, and a mouse then answers within as long again. */
const RESET_MS = 200;

/** Until the protocol is known, eight data bits lose nothing of any protocol. */
export function mouseLine(protocol: MouseProtocol | 'auto', baud: number): LineSettings {
  return { ...(protocol === 'auto' ? { ...WIRE_FORMATS.sun.line, stopBits: 1 } : WIRE_FORMATS[protocol].line), baud };
}

/** Does what a driver does: it powers and resets the mouse, hears its ID, selects the speed and then listens. */
export class PortCapture implements Capture {
  private lastByte = 0;
  /** While RTS is low, what comes is the rest of an answer to the port's opening, and no motion. */
  private isOff = false;

  constructor(
    private readonly port: Port,
    private readonly options: MouseOptions,
    private readonly reporter: Reporter,
  ) {}

  async run(sink: Sink): Promise<undefined> {
    const { port } = this;
    const ending = new Ending(sink.signal);
    const listener = new Listener(this.options, 'line', sink, this.reporter);
    listener.onProtocol = (protocol) => void port.setLine(WIRE_FORMATS[protocol].line);
    const data = (bytes: Buffer): void => {
      this.lastByte = now();
      if (this.isOff) listener.recorder.garbage(listener.clock.elapsed, bytes);
      else listener.push(bytes);
    };
    port.discardEarlierInput?.();
    const channel = port.start({ data, failed: ending.fail });
    const stopped = new AbortController();
    // This rejects when it is stopped, or when the port has gone, which the channel reports.
    if (port.modem) this.identify(port.modem, channel, listener, stopped.signal).catch(() => {});
    try {
      await ending.reached;
      channel.readPending?.();
    } finally {
      stopped.abort();
      channel.setPaused(true);
      listener.end();
    }
  }

  close(): void {
    this.port.close();
  }

  private async identify(
    modem: Pick<ModemLines, 'set'>,
    channel: Wire,
    listener: Listener,
    signal: AbortSignal,
  ): Promise<void> {
    const { port, options } = this;
    const { recorder, clock } = listener;
    const command = options.baud === POWER_ON_BAUD ? undefined : speedCommandFor(options.baud);
    recorder.baud = command ? POWER_ON_BAUD : options.baud;
    // Only the Microsoft family has an ID, and it is sent with seven data bits.
    await port.setLine(mouseLine(options.protocol === 'auto' ? 'microsoft' : options.protocol, recorder.baud));
    for (const isHigh of [false, true]) {
      if (isHigh) channel.readPending?.();
      this.isOff = !isHigh;
      // A mouse can draw power from either line, and QEMU's resets only when both have been low.
      modem.set(MODEM_LINES.dtr | MODEM_LINES.rts, isHigh);
      recorder.line(clock.elapsed, isHigh ? 'rts-high' : 'rts-low');
      await sleep(RESET_MS, undefined, { signal });
    }
    await this.awaitEndOfAnswer(signal);
    if (command) {
      listener.settle();
      channel.write(Buffer.from(command));
      recorder.command(clock.elapsed, Buffer.from(command));
      recorder.baud = options.baud;
      recorder.line(clock.elapsed, 'host-speed');
    }
    await port.setLine(mouseLine(recorder.protocol ?? 'auto', options.baud));
  }

  /** The longest PnP block takes about two seconds, and a mouse that is being moved never falls silent. */
  private async awaitEndOfAnswer(signal: AbortSignal): Promise<void> {
    for (let waits = 0; waits < 10 && now() - this.lastByte < RESET_MS; waits++) {
      await sleep(RESET_MS, undefined, { signal });
    }
  }
}
