import { characterTime, type LineSettings } from '../../../protocols/devices/serial/line-settings.ts';
import { sevenBitText } from '../../../protocols/devices/sermouse/frame.ts';
import { encodePnp, type PnpForm } from '../../../protocols/devices/sermouse/pnp.ts';
import {
  BUTTONS,
  type Report,
  SPEED_COMMANDS,
  type WireFormat,
} from '../../../protocols/devices/sermouse/wire-formats.ts';
import type { MouseRecorder } from '../line/mouse-recorder.ts';
import { type Action, click, MILLISECOND } from './action.ts';
import { Stroke } from './stroke.ts';

/** mouse(4): `M` comes 14 ms after RTS rises, and `3` after a further 63 ms. */
const ID_DELAY = 14 * MILLISECOND;
const THIRD_BUTTON_DELAY = 63 * MILLISECOND;
/** Drivers listen for an ID, and pause while they set the line up, for about 200 ms. They discard motion meanwhile. */
const SETTLE_TIME = 250 * MILLISECOND;
/** However fast the line, the sensor is read only 150 times a second. */
const SHORTEST_PERIOD = 1e9 / 150;
/** The generic IDs that Windows has for serial mice. */
const COMPATIBLE_IDS: Readonly<Record<string, string>> = { logitech: 'PNP0F08', wheel: 'PNP0F0A' };
const MICROSOFT_COMPATIBLE = 'PNP0F0C';
const AT_REST: Readonly<Report> = { dx: 0, dy: 0, wheel: 0, buttons: 0 };

function pnpBlock({ name }: WireFormat, form: PnpForm): Uint8Array {
  const compatible = COMPATIBLE_IDS[name] ?? MICROSOFT_COMPATIBLE;
  return Uint8Array.from(encodePnp({ id: compatible, class: 'MOUSE', compatible, name: 'DEVCAP' }, form));
}

export interface MouseDesign {
  readonly format: WireFormat;
  /** The rate after each reset. */
  readonly baud: number;
  readonly pnp?: PnpForm;
}

/** What the mouse is plugged into. */
export interface Wire {
  send(bytes: Uint8Array): void;
  setLine(line: LineSettings): void;
  /** A script wants the host to reset the mouse. */
  requestReset(): void;
}

/** Part of the answer to a reset. */
interface Reply {
  readonly time: number;
  readonly bytes: Uint8Array;
  /** Absent where the bytes belong to the frame before. */
  readonly record?: (time: number) => void;
}

/** A serial mouse in emulated time, in nanoseconds. It does nothing until it has power, and then only in `step`. */
export class EmulatedMouse {
  /** Whether the user's actions have run out. */
  isFinished = false;
  isPowered = false;
  private line: LineSettings;
  private replies: Reply[] = [];
  /** When the last byte has left, or the driver is ready for motion. */
  private lineFree = 0;
  /** When the user does the next thing. */
  private userFree = 0;
  private stroke: Stroke | undefined;
  private held = 0;
  /** Clicks from the toolbar, which go before the user's next action. */
  private readonly urgent: Action[] = [];

  constructor(
    private readonly design: MouseDesign,
    private readonly actions: Iterator<Action>,
    private readonly recorder: MouseRecorder,
    private readonly wire: Wire,
  ) {
    this.line = { ...design.format.line, baud: design.baud };
    recorder.protocol = design.format.name;
    recorder.baud = design.baud;
  }

  /** When `step` is due. */
  get nextTime(): number {
    if (!this.isPowered) return Number.POSITIVE_INFINITY;
    if (this.replies.length > 0) return this.replies[0].time;
    return this.urgent.length > 0 ? this.lineFree : Math.max(this.lineFree, this.userFree);
  }

  /** When the answer to a reset is over, and motion may follow. */
  get readyTime(): number {
    return Math.max(this.lineFree, this.endOf(this.replies));
  }

  /** Sends no motion before `time`. */
  holdUntil(time: number): void {
    this.lineFree = Math.max(this.lineFree, time);
  }

  powerOff(): void {
    this.isPowered = false;
    this.replies = [];
  }

  powerOn(time: number): void {
    this.isPowered = true;
    this.held = 0;
    this.setBaud(time, this.design.baud);
    this.replies = this.answerToReset(time + ID_DELAY);
    this.lineFree = time + SETTLE_TIME;
  }

  /** Records a command from the host, and obeys it if it selects a speed. */
  command(time: number, bytes: Uint8Array): void {
    this.recorder.command(time, bytes);
    const baud = SPEED_COMMANDS.get(sevenBitText(bytes));
    if (baud === undefined) return;
    this.setBaud(time, baud);
    this.holdUntil(time + SETTLE_TIME);
  }

  /** A driver that changes its speed is still setting the line up. */
  hostSpeed(time: number, baud: number): void {
    this.recorder.line(time, 'host-speed', baud);
    this.holdUntil(time + SETTLE_TIME);
  }

  click(time: number): void {
    if (!this.isPowered) return;
    this.holdUntil(time);
    // During a drag, the button must come up to be clicked, and go down again afterwards.
    const actions = click(BUTTONS.left);
    this.urgent.push(...(this.held & BUTTONS.left ? actions.reverse() : actions));
  }

  step(): void {
    const time = this.nextTime;
    const reply = this.replies.shift();
    const urgent = reply ? undefined : this.urgent.shift();
    if (reply) this.answer(reply);
    else if (urgent?.kind === 'wait') this.lineFree = time + urgent.duration;
    else if (urgent) this.perform(time, urgent);
    else if (this.stroke) this.sample(time, this.stroke);
    else this.performNext(time);
  }

  private answerToReset(start: number): Reply[] {
    const { recorder } = this;
    const { format, pnp } = this.design;
    if (format.id === undefined) return [];
    const id = Buffer.from(format.id);
    const replies: Reply[] = [{ time: start, bytes: id.subarray(0, 1), record: (time) => recorder.id(time, id) }];
    const append = (bytes: Uint8Array, record?: Reply['record'], earliest = 0): void =>
      void replies.push({ time: Math.max(earliest, this.endOf(replies)), bytes, record });
    if (id.length > 1) append(id.subarray(1), undefined, format.id === 'M3' ? start + THIRD_BUTTON_DELAY : 0);
    if (format.name === 'wheel') {
      // An IntelliMouse adds an empty packet, without which gpm would lose the first real one.
      const packet = Uint8Array.from(format.encode(AT_REST, 0));
      append(packet, (time) => recorder.motion(time, packet, AT_REST));
    }
    if (pnp !== undefined) {
      const block = pnpBlock(format, pnp);
      append(block, (time) => recorder.id(time, block));
    }
    return replies;
  }

  private endOf(replies: readonly Reply[]): number {
    const last = replies.at(-1);
    return last ? last.time + this.sendingTime(last.bytes) : 0;
  }

  private answer({ time, bytes, record }: Reply): void {
    record?.(time);
    this.transmit(time, bytes);
  }

  private performNext(time: number): void {
    const next = this.actions.next();
    if (next.done) this.isFinished = true;
    else this.perform(time, next.value);
  }

  private perform(time: number, action: Action): void {
    switch (action.kind) {
      case 'move':
        this.stroke = new Stroke(action);
        return;
      case 'button': {
        const held =
          (action.pressed ? this.held | action.button : this.held & ~action.button) & this.design.format.buttons;
        // On a three-button Microsoft mouse, a packet that changed nothing would mean the middle button.
        if (held !== this.held) this.report(time, 0, 0, 0, held);
        return;
      }
      case 'wheel':
        this.report(time, 0, 0, action.clicks, this.held);
        return;
      case 'wait':
        this.userFree = time + action.duration;
        return;
      case 'reset':
        this.wire.requestReset();
    }
  }

  private sample(time: number, stroke: Stroke): void {
    const { packetBytes, reach } = this.design.format;
    const period = Math.max(SHORTEST_PERIOD, packetBytes * characterTime(this.line));
    stroke.advance(period, reach);
    if (stroke.dx !== 0 || stroke.dy !== 0) this.report(time, stroke.dx, stroke.dy, 0, this.held);
    if (stroke.isOver) this.stroke = undefined;
    this.userFree = time + period;
  }

  private report(time: number, dx: number, dy: number, wheel: number, buttons: number): void {
    const report = { dx, dy, wheel, buttons };
    const packet = Uint8Array.from(this.design.format.encode(report, this.held));
    this.held = buttons;
    this.recorder.motion(time, packet, report);
    this.transmit(time, packet);
  }

  private transmit(time: number, bytes: Uint8Array): void {
    this.wire.send(bytes);
    this.holdUntil(time + this.sendingTime(bytes));
  }

  private sendingTime(bytes: Uint8Array): number {
    return Math.ceil(bytes.length * characterTime(this.line));
  }

  private setBaud(time: number, baud: number): void {
    if (baud === this.line.baud) return;
    this.line = { ...this.line, baud };
    this.recorder.baud = baud;
    this.recorder.line(time, 'speed');
    this.wire.setLine(this.line);
  }
}
