import { MODEM_LINES, OUTPUTS, READY } from '../../../linux/modem-lines.ts';
import { type LineSettings, withSettings } from '../../../protocols/devices/serial/line-settings.ts';
import { asBuffer } from '../../../protocols/kit/bytes.ts';
import type { Port, PortControl, PortEvents, Wire } from '../line/port.ts';
import type { DeviceClock } from './clocks.ts';
import type { Complaints, Device, Part, Signal, Stage } from './device.ts';
import { type Piece, Voice } from './voice.ts';

/** What a request that waits for its answer is taken to weigh. */
const REQUEST_BYTES = 8;

/** The signals that a change of DTR and RTS makes. */
export function edgesBetween(before: number, after: number): Signal[] {
  const changed = (['dtr', 'rts'] as const).filter((name) => (before ^ after) & MODEM_LINES[name]);
  return changed.map((name) => `${name}-${after & MODEM_LINES[name] ? 'high' : 'low'}` as const);
}

export interface PortPlan extends Pick<Stage, 'complaints' | 'hasSignals' | 'isStrict'> {
  readonly path: string;
  readonly part: Part;
  readonly clock: DeviceClock;
  readonly speed: number;
  /** Whether it may answer within the call that writes to it. */
  readonly isHurried?: boolean;
}

/** A port with an emulated device behind it. */
export class EmulatedPort implements Port, Wire, Stage {
  readonly isUart = false;
  readonly latencyMs = 0;
  readonly isIdle = true;
  readonly modem = { set: (lines: number, isHigh: boolean) => this.setOutputs(lines, isHigh) };
  readonly path: string;
  readonly complaints: Complaints;
  readonly hasSignals: boolean;
  readonly isStrict: boolean;
  readonly voice: Voice;
  readonly device: Device;
  line: LineSettings;
  inputs: number;
  private readonly isHurried: boolean;
  private outputs = OUTPUTS;
  private hasProgram = false;
  private events: PortEvents | undefined;

  constructor({ path, part, clock, speed, complaints, hasSignals, isStrict, isHurried = false }: PortPlan) {
    this.isHurried = isHurried;
    [this.path, this.complaints, this.hasSignals, this.isStrict] = [path, complaints, hasSignals, isStrict];
    this.line = part.line;
    this.inputs = part.inputs ?? READY;
    this.voice = new Voice(clock, speed, (piece) => this.send(piece));
    this.device = part.play(this);
  }

  /** A program that asks faster than it is answered is made to wait. What it has left behind at its close is all heard. */
  get backlog(): number {
    return this.hasProgram ? REQUEST_BYTES * this.voice.waiting : 0;
  }

  start(events: PortEvents): Wire {
    this.events = events;
    events.modemLines?.(this.outputs | this.inputs, 0);
    return this;
  }

  program(event: 'open' | 'close'): void {
    this.hasProgram = event === 'open';
    this.device.settle('pause');
    this.voice.hush();
    this.events?.drained?.();
    if (event === 'close') return;
    this.outputs = OUTPUTS;
    this.events?.modemLines?.(this.outputs | this.inputs, 0);
    this.voice.opened();
    this.device.signal('open');
  }

  write(bytes: Uint8Array): void {
    this.voice.hear(() => this.device.hear(bytes), this.isHurried);
  }

  setPaused(isPaused: boolean): void {
    if (this.voice.isPaused && !isPaused) this.voice.wake();
    this.voice.isPaused = isPaused;
  }

  async setLine(changes: Partial<LineSettings>): Promise<LineSettings> {
    this.voice.adjusted();
    this.line = withSettings(this.line, changes);
    return this.line;
  }

  async control(name: PortControl): Promise<void> {
    if (name === 'break-on') this.device.signal('break');
    if (name === 'flush-input' || name === 'flush-both') this.voice.flushed();
  }

  close(): void {
    this.events = undefined;
    this.voice.hush();
  }

  private setOutputs(lines: number, isHigh: boolean): void {
    const before = this.outputs;
    this.outputs = isHigh ? before | lines : before & ~lines;
    this.voice.adjusted();
    for (const edge of edgesBetween(before, this.outputs)) this.device.signal(edge);
  }

  private send({ bytes, lines = this.inputs }: Piece): void {
    const changed = lines ^ this.inputs;
    this.inputs = lines;
    if (changed) this.events?.modemLines?.(this.outputs | lines, changed);
    if (bytes.length === 0) return void this.events?.drained?.();
    this.complaints.said(bytes);
    this.events?.data(asBuffer(bytes));
  }
}
