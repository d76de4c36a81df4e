// A port behind ser2net or a terminal server: with RFC 2217, or as raw TCP, which carries only the bytes.
import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { MODEM_LINES } from '../../../linux/modem-lines.ts';
import { type LineSettings, withSettings } from '../../../protocols/devices/serial/line-settings.ts';
import { errorCode, FaultError, reason } from '../../../support/errors.ts';
import { printable } from '../../../support/printable.ts';
import {
  discardedOutput,
  type Port,
  type PortControl,
  type PortEvents,
  portLost,
  shortfall,
  UNKNOWN_LINE,
  UnpluggedError,
  type Warner,
  type Wire,
} from '../line/port.ts';
import type { Address } from '../line/port-names.ts';
import { Command, FLOW, linesOf, PURGES, SETTINGS, SWITCHES, settingOf } from '../rfc2217/commands.ts';
import { type SocketEvents, SocketWire } from '../rfc2217/socket-wire.ts';
import { isNegotiation, PeerError, Telnet } from '../rfc2217/telnet.ts';

/** For connecting, and for each answer. */
const PATIENCE_MS = 5000;
const PATIENCE = `${PATIENCE_MS / 1000} s`;
/** Of what the device sends before the server has set its port. */
const MOST_EARLY_BYTES = 4 << 20;
const QUOTED_BYTES = 80;

abstract class NetworkPort implements Port {
  readonly isUart = true;
  protected abstract readonly wire: SocketWire;
  protected events: PortEvents | undefined;
  /** What came before the start, and the failure that ended it. */
  protected readonly early: Buffer[] = [];
  protected failure: Error | undefined;
  private earlyBytes = 0;
  private stallTimer: NodeJS.Timeout | undefined;

  protected readonly socketEvents: SocketEvents = {
    data: (bytes) => {
      if (this.events) return this.events.data(bytes);
      this.earlyBytes += bytes.length;
      // Many small pieces would take more room than their bytes.
      const isShort = (this.early.at(-1)?.length ?? Number.POSITIVE_INFINITY) < QUOTED_BYTES;
      this.early.push(Buffer.concat([...this.early.splice(this.early.length - Number(isShort)), bytes]));
      if (this.earlyBytes > MOST_EARLY_BYTES) this.wire.end(new PeerError('sends a flood of bytes, and no answer'));
    },
    drained: () => {
      this.stallTimer?.refresh();
      this.events?.drained?.();
    },
    ended: (error) => this.ended(error ?? new Error('closed by the server')),
  };

  constructor(
    readonly path: string,
    public line: LineSettings,
    private readonly reporter: Warner,
  ) {}

  get isIdle(): boolean {
    return this.wire.isIdle;
  }

  start(events: PortEvents): Wire {
    const { wire } = this;
    this.events = events;
    let wasFull = false;
    this.stallTimer = setInterval(() => {
      if (wasFull && wire.backlog > 0) this.warn(`has taken no bytes for ${PATIENCE}, so the program is held up`);
      wasFull = wire.backlog > 0;
    }, PATIENCE_MS);
    wire.setPaused(false);
    for (const bytes of this.early.splice(0)) events.data(bytes);
    if (this.failure) this.ended(this.failure);
    return wire;
  }

  abstract setLine(changes: Partial<LineSettings>): Promise<LineSettings>;
  abstract control(name: PortControl): Promise<unknown>;

  close(): void {
    clearInterval(this.stallTimer);
    if (!this.wire.isIdle) this.reporter.warn(discardedOutput(this.path));
    this.wire.close();
  }

  protected ended(error: Error): void {
    this.failure = error;
    const isFaulty = error instanceof PeerError;
    const what = isFaulty ? error.message : `lost its connection: ${reason(error)}`;
    this.events?.failed(portLost(this.path, what, !isFaulty));
  }

  protected warn(text: string): void {
    this.reporter.warn(`${this.path} ${text}`);
  }
}

/** Its `line` is what the user says that the server has. */
class RawPort extends NetworkPort {
  protected readonly wire: SocketWire;

  constructor(path: string, socket: Socket, settings: Partial<LineSettings>, reporter: Warner) {
    super(path, withSettings(UNKNOWN_LINE, settings), reporter);
    this.wire = new SocketWire(socket, this.socketEvents);
    socket.once('data', (bytes: Buffer) => {
      if (isNegotiation(bytes)) this.warn("speaks Telnet, which tcp:// takes for the device's bytes; use rfc2217://");
    });
    this.wire.setPaused(true);
    if (Object.values(settings).some(Boolean))
      this.warn('cannot set the port, so the settings are only taken as those that the server has; rfc2217:// can');
  }

  async setLine(): Promise<LineSettings> {
    return this.line;
  }

  async control(name: PortControl): Promise<void> {
    if (name === 'break-on') this.warn('cannot carry a break, which is only recorded; rfc2217:// can');
  }
}

class Rfc2217Port extends NetworkPort {
  protected readonly wire: Telnet;
  readonly modem = {
    set: (lines: number, isHigh: boolean): void => {
      this.outputs = isHigh ? this.outputs | lines : this.outputs & ~lines;
      for (const name of ['dtr', 'rts'] as const) if (lines & MODEM_LINES[name]) this.turn(name, isHigh);
    },
  };
  private outputs = 0;
  /** Until the server has told them, there may be no modem lines. */
  private inputs: number | undefined;
  /** Who waits for the answer to which command, oldest first. Agreeing to RFC 2217 counts as the signature. */
  private awaited: { readonly command: number; answered(line?: LineSettings): void }[] = [];

  constructor(path: string, socket: Socket, reporter: Warner) {
    super(path, UNKNOWN_LINE, reporter);
    this.wire = new Telnet(socket, 'client', {
      ...this.socketEvents,
      negotiated: (isComPort, isAgreed) => {
        if (isComPort && isAgreed) this.settle(Command.signature);
        else if (isComPort && !this.events) this.wire.end(new PeerError('refuses RFC 2217'));
      },
      command: (command, value) => this.hear(command, value),
    });
  }

  /** Agrees on RFC 2217, sets what is given, and learns the rest. */
  async greet(settings: Partial<LineSettings>): Promise<void> {
    if (!(await this.answers([Command.signature]))) throw this.refusal(`did not answer RFC 2217 within ${PATIENCE}`);
    this.wire.send(Command.modemMask, 0xff);
    // As opening a local port does.
    this.modem.set(MODEM_LINES.dtr | MODEM_LINES.rts, true);
    if (!(await this.request(settings, true))) throw this.refusal(`did not confirm the settings within ${PATIENCE}`);
    this.wire.setPaused(true);
    const lack = shortfall(withSettings(this.line, settings), this.line);
    if (lack) throw new FaultError(`${printable(this.path)} ${lack}; give settings that its port has`);
  }

  override start(events: PortEvents): Wire {
    if (this.inputs !== undefined) events.modemLines?.(this.inputs | this.outputs, 0);
    return super.start(events);
  }

  async setLine(changes: Partial<LineSettings>): Promise<LineSettings> {
    const actual = await this.request(changes, false);
    const asked = withSettings(actual ?? this.line, changes);
    const lack = actual ? shortfall(asked, actual) : `did not confirm a change of settings within ${PATIENCE}`;
    if (lack && !this.failure) this.warn(lack);
    return actual && lack ? actual : asked;
  }

  /** Servers do not answer these for a port that cannot do them, so nothing waits. */
  async control(name: PortControl): Promise<void> {
    if (PURGES.includes(name)) this.wire.send(Command.purge, PURGES.indexOf(name) + 1);
    else this.turn('break', name === 'break-on');
  }

  protected override ended(error: Error): void {
    super.ended(error);
    for (const { answered } of this.awaited.splice(0)) answered();
  }

  private turn(name: keyof typeof SWITCHES, isOn: boolean): void {
    this.wire.send(Command.control, SWITCHES[name] + (isOn ? 1 : 2));
  }

  private request(changes: Partial<LineSettings>, asksForRest: boolean): Promise<LineSettings | undefined> {
    const line = withSettings(this.line, changes);
    const awaited = SETTINGS.flatMap((setting) => {
      const isGiven = setting.keys.some((key) => changes[key] !== undefined);
      if (isGiven || asksForRest) this.wire.send(setting.command, isGiven ? setting.encode(line) : 0);
      // Not every server tells its flow control.
      return isGiven || (asksForRest && setting !== FLOW) ? setting.command : [];
    });
    return this.answers(awaited);
  }

  /** Gives the settings as they were at the last answer, if all come in time. */
  private async answers(commands: readonly number[]): Promise<LineSettings | undefined> {
    if (this.failure) return undefined;
    const lines = commands.map(
      (command) => new Promise<LineSettings | undefined>((answered) => this.awaited.push({ command, answered })),
    );
    const mine = this.awaited.slice(this.awaited.length - commands.length);
    const giveUp = (): void => {
      this.awaited = this.awaited.filter((each) => !mine.includes(each));
      for (const { answered } of mine) answered();
    };
    const timer = setTimeout(giveUp, PATIENCE_MS).unref();
    const all = await Promise.all(lines);
    clearTimeout(timer);
    return all.includes(undefined) ? undefined : (all.find((line) => line === this.line) ?? all.at(-1) ?? this.line);
  }

  private settle(command: number): void {
    const at = this.awaited.findIndex((each) => each.command === command);
    if (at >= 0) this.awaited.splice(at, 1)[0].answered(this.line);
  }

  private hear(command: number, value: number): void {
    const setting = settingOf(command, value);
    if (setting) {
      this.line = { ...this.line, ...setting.decode(value) };
      this.settle(command);
    } else if (command === Command.modemState) {
      const [before, inputs] = [this.inputs, linesOf(value)];
      this.inputs = inputs;
      if (inputs !== before) this.events?.modemLines?.(inputs | this.outputs, inputs ^ (before ?? inputs));
    }
  }

  /** A server that cannot open its port says why in plain text, and hangs up. */
  private refusal(silence: string): FaultError {
    const { failure } = this;
    const text = this.early[0]?.toString('latin1', 0, QUOTED_BYTES).trim();
    const said = text && /^[ -~\s]+$/.test(text) ? ` (it said "${printable(text)}")` : '';
    if (failure && !(failure instanceof PeerError))
      return new UnpluggedError(
        `cannot open ${printable(this.path)}: ${reason(failure)}${said}; check that its port is there and free`,
      );
    const remedy = 'turn on RFC 2217 there, or use tcp:// for a raw port';
    return new FaultError(`${printable(this.path)} ${failure?.message ?? silence}${said}; ${remedy}`);
  }
}

export async function openNetworkPort(
  path: string,
  { isRaw, host, port }: Address,
  settings: Partial<LineSettings>,
  reporter: Warner,
  signal?: AbortSignal,
): Promise<Port> {
  // Without the probes, a server that has lost its power would look like a silent device.
  const socket = connect({ host, port, noDelay: true, keepAlive: true, keepAliveInitialDelay: PATIENCE_MS });
  const stop = (): void => void socket.destroy(new Error('the capture was stopped'));
  const timer = setTimeout(() => socket.destroy(new Error(`no answer within ${PATIENCE}`)), PATIENCE_MS);
  signal?.addEventListener('abort', stop);
  try {
    await once(socket, 'connect').catch((error) => {
      const cause = errorCode(error) === 'ENOTFOUND' ? 'no host has that name' : reason(error);
      throw new UnpluggedError(`cannot connect to ${printable(path)}: ${cause}; check the host and the port`);
    });
    clearTimeout(timer);
    if (isRaw) return new RawPort(path, socket, settings, reporter);
    const remote = new Rfc2217Port(path, socket, reporter);
    await remote.greet(settings);
    return remote;
  } catch (error) {
    socket.destroy();
    throw error;
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener('abort', stop);
  }
}
