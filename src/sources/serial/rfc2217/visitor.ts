import type { Socket } from 'node:net';
import { MODEM_LINES } from '../../../linux/modem-lines.ts';
import type { ProgramEvents } from '../line/port.ts';
import { Command, FLOW, PURGES, SWITCHES, settingOf, stateOf } from './commands.ts';
import { PeerError, Telnet } from './telnet.ts';

const GREETING_MS = 5000;
/** A request can wait long for earlier bytes to leave, and pyserial gives up after 3 s. It is then confirmed as it was made. */
const ANSWER_MS = 1000;
/** With more requests unanswered, no further ones are read. */
const MOST_UNANSWERED = 256;
/** Values of `control` from here on concern the flow control of one direction, or by DCD, DTR or DSR. */
const INBOUND_FLOW = 13;
const OUTBOUND_BY_LINE = [17, 19];
const LEFT_EARLY = 'had left before the port could take its last bytes';
const NO_TELNET = 'does not speak RFC 2217';

/** A program that is connected to the server. Nothing passes until it has spoken Telnet, which a web page cannot. */
export class Visitor {
  readonly telnet: Telnet;
  isOpen = false;
  private readonly greeting: NodeJS.Timeout;
  /** The answers go out in the order of their requests. */
  private answers: Promise<void> = Promise.resolve();
  private unanswered = 0;
  private isBreaking = false;
  private isPaused = false;
  private hasComPort = false;
  private modemMask = 0xff;
  private shownState = 0;

  /** `left` gets words that can follow "a client that", if the user should know why it has gone. */
  constructor(
    socket: Socket,
    private readonly events: ProgramEvents,
    private lines: number,
    left: (fault?: string) => void,
  ) {
    const turnAway = (): void => this.telnet.end(new PeerError(NO_TELNET));
    this.greeting = setTimeout(turnAway, GREETING_MS);
    this.telnet = new Telnet(socket, 'server', {
      negotiated: (isComPort, isAgreed) => this.open(isComPort && isAgreed),
      command: (command, value) => {
        this.open(true);
        this.obey(command, value);
      },
      data: (bytes) => (this.isOpen ? events.data(bytes) : turnAway()),
      drained: () => {
        this.showLines(this.lines);
        events.drained();
      },
      ended: (error) => {
        clearTimeout(this.greeting);
        if (this.isBreaking) void events.control('break-off');
        const hasLost = error && this.isOpen && socket.readableLength > 0;
        left(error instanceof PeerError ? error.message : hasLost ? LEFT_EARLY : undefined);
        if (this.isOpen) events.closed();
        events.drained();
      },
    });
  }

  /** It may greet while the port is still busy with the bytes of the last. */
  setPaused(isPaused: boolean): void {
    this.isPaused = isPaused;
    this.telnet.setPaused((isPaused && this.isOpen) || this.unanswered > MOST_UNANSWERED);
  }

  /** A client that is not reading gets only the latest state. */
  showLines(lines: number): void {
    this.lines = lines;
    const changed = stateOf(lines) ^ this.shownState;
    if (this.hasComPort && this.telnet.backlog === 0 && (changed | (changed >> 4)) & this.modemMask) this.notify();
  }

  close(): void {
    clearTimeout(this.greeting);
    if (this.isBreaking) void this.events.control('break-off');
    this.telnet.close();
  }

  private open(hasComPort: boolean): void {
    if (hasComPort && !this.hasComPort) this.notify(0);
    this.hasComPort ||= hasComPort;
    if (this.isOpen) return;
    this.isOpen = true;
    clearTimeout(this.greeting);
    this.setPaused(this.isPaused);
    this.events.opened();
  }

  private notify(changed = stateOf(this.lines) ^ this.shownState): void {
    this.shownState = stateOf(this.lines);
    this.telnet.send(Command.modemState, (this.shownState | (changed >> 4)) & this.modemMask);
  }

  private obey(command: number, value: number): void {
    const { events } = this;
    const setting = settingOf(command, value);
    const purge = command === Command.purge ? PURGES[value - 1] : undefined;
    if (setting) this.answer(command, value, events.settings(setting.decode(value) ?? {}).then(setting.encode));
    else if (purge) this.answer(command, value, events.control(purge));
    else if (command === Command.control) this.control(value);
    else if (command === Command.signature) this.telnet.send(command, 'devcap');
    else if (command === Command.modemState) this.notify();
    else if (command === Command.lineMask || command === Command.modemMask) this.answer(command, value);
    if (command === Command.modemMask) this.modemMask = value;
  }

  private control(value: number): void {
    const { events } = this;
    if (value >= INBOUND_FLOW) {
      // Both directions have the same flow control, so these only learn what it is.
      const base = OUTBOUND_BY_LINE.includes(value) ? 0 : INBOUND_FLOW;
      const flow = events.settings({}).then((line) => base + FLOW.encode(line));
      this.answer(Command.control, value, flow);
      return;
    }
    const name = value >= SWITCHES.rts ? 'rts' : value >= SWITCHES.dtr ? 'dtr' : 'break';
    const isOn = value === SWITCHES[name] + 1;
    if (value === SWITCHES[name]) {
      const isHigh = name === 'break' ? this.isBreaking : this.lines & MODEM_LINES[name];
      this.answer(Command.control, value + (isHigh ? 1 : 2));
    } else if (name === 'break') {
      this.isBreaking = isOn;
      this.answer(Command.control, value, events.control(isOn ? 'break-on' : 'break-off'));
    } else {
      events.outputs(MODEM_LINES[name], isOn);
      this.answer(Command.control, value);
    }
  }

  /** `done` may give a number to send in place of `value`. */
  private answer(command: number, value: number, done?: Promise<unknown>): void {
    const result = new Promise((resolve) => {
      const timer = setTimeout(resolve, ANSWER_MS).unref();
      void Promise.resolve(done)
        .then(resolve)
        .finally(() => clearTimeout(timer));
    });
    this.unanswered++;
    this.setPaused(this.isPaused);
    this.answers = this.answers.then(async () => {
      const actual = await result;
      this.telnet.send(command, typeof actual === 'number' ? actual : value);
      this.unanswered--;
      this.setPaused(this.isPaused);
    });
  }
}
