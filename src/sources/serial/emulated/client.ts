import { MODEM_LINES } from '../../../linux/modem-lines.ts';
import type { Timer } from '../line/idle-timer.ts';
import type { ProgramEnd, ProgramEvents, Wire } from '../line/port.ts';
import type { Move } from './device.ts';
import type { Voice } from './voice.ts';

const POLL_MS = 10;

/** The program that talks to a device when there is no other. It lets each answer end before it goes on. */
export class Client implements ProgramEnd, Wire {
  readonly path = 'the built-in client';
  readonly isIdle = true;
  readonly backlog = 0;
  isDone = false;
  private hasPort = false;
  private events: ProgramEvents | undefined;
  private move: Move | undefined;
  private readonly timer: Timer;

  constructor(
    private readonly moves: Iterator<Move, void>,
    private readonly voice: Voice,
  ) {
    this.timer = voice.clock.timer(() => this.step());
  }

  start(events: ProgramEvents): Wire {
    this.events = events;
    this.timer.restart(0);
    return this;
  }

  isOpen(): boolean {
    return this.hasPort;
  }

  write(): void {}

  setPaused(): void {}

  close(): void {
    this.isDone = true;
  }

  private step(): void {
    const { events } = this;
    if (!events) return;
    if (this.voice.isAnswering) return void this.timer.restart(POLL_MS);
    if (this.move?.act) this.act(this.move.act, events);
    this.move = this.moves.next().value ?? undefined;
    if (this.move) return void this.timer.restart(this.move.pauseMs);
    events.closed();
    this.close();
  }

  private act(act: NonNullable<Move['act']>, events: ProgramEvents): void {
    if (typeof act !== 'string') events.data(Buffer.from(act));
    else if (act === 'break') for (const edge of ['break-on', 'break-off'] as const) void events.control(edge);
    else if (act !== 'open') events.outputs(MODEM_LINES[act.startsWith('dtr') ? 'dtr' : 'rts'], act.endsWith('high'));
    else {
      if (this.hasPort) events.closed();
      this.hasPort = true;
      events.opened();
    }
  }
}
