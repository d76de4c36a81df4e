import { setTimeout as sleep } from 'node:timers/promises';
import type { LineEventName } from '../../../protocols/devices/sermouse/frame.ts';
import type { Pacer } from '../../kit/pacer.ts';
import type { Button } from '../../kit/source.ts';
import type { MouseRecorder } from '../line/mouse-recorder.ts';
import { type Action, MILLISECOND } from './action.ts';
import type { Driver, LineWriter } from './driver.ts';
import { EmulatedMouse, type MouseDesign } from './mouse.ts';

const NEVER = Number.POSITIVE_INFINITY;
const RESET_PULSE = 100 * MILLISECOND;
const IDLE_STEP_MS = 10;
const STAR = 0x2a;

export interface SessionPlan {
  readonly design: MouseDesign;
  readonly actions: Iterator<Action>;
  /** Without one, the host is emulated too. */
  readonly driver?: Driver;
  /** What the emulated host sends once it has the ID. */
  readonly speedCommand?: string;
  readonly isFullSpeed: boolean;
}

/** Runs the mouse and its host against the pacer's clock. */
export class Session {
  private readonly mouse: EmulatedMouse;
  private readonly commands: CommandSplitter;
  private channel: LineWriter | undefined;
  /** The next thing that the emulated side of the host does. */
  private hostStep: { readonly time: number; run(): void } | undefined;
  /** The time of the latest event. */
  private time = 0;
  private failure: Error | undefined;

  constructor(
    private readonly plan: SessionPlan,
    private readonly recorder: MouseRecorder,
    private readonly pacer: Pacer,
  ) {
    this.mouse = new EmulatedMouse(plan.design, plan.actions, recorder, {
      send: (bytes) => this.channel?.write(bytes),
      setLine: (line) => plan.driver?.setLine(line),
      requestReset: () => this.pulseRts(),
    });
    this.commands = new CommandSplitter((bytes) => this.mouse.command(this.time, bytes));
  }

  /** Resolves when the actions have run out or the capture is over. */
  async run(): Promise<void> {
    const { mouse, pacer } = this;
    if (this.plan.driver) this.connect(this.plan.driver);
    else this.pulseRts();
    for (let goesOn = true; goesOn && !mouse.isFinished && !this.failure; ) {
      const time = this.nextTime;
      if (time === NEVER) goesOn = await this.idle();
      else if (pacer.isDue(time)) this.step(time);
      else goesOn = await pacer.reach(time);
    }
    this.commands.flush();
    if (this.failure) throw this.failure;
  }

  press(button: Button): void {
    this.interrupt(() => {
      if (button === 'click') this.mouse.click(this.time);
      else if (this.mouse.isPowered) this.pulseRts();
    });
  }

  /** The hand waits for a driver that has stopped reading. */
  private get nextTime(): number {
    return Math.min(this.hostStep?.time ?? NEVER, this.channel?.backlog ? NEVER : this.mouse.nextTime);
  }

  private step(time: number): void {
    const { hostStep } = this;
    this.time = time;
    if (hostStep?.time === time) {
      this.hostStep = undefined;
      hostStep.run();
    } else this.mouse.step();
  }

  /** At full speed time passes only with events, so waiting must make it pass, or --duration would never end. */
  private async idle(): Promise<boolean> {
    if (!this.plan.isFullSpeed) return this.pacer.reach(NEVER);
    await sleep(IDLE_STEP_MS);
    return this.pacer.reach(Math.min(this.pacer.now + IDLE_STEP_MS * MILLISECOND, this.nextTime));
  }

  /** Handles something from outside. It is dated no later than any event that is overdue, to keep frames in order. */
  private interrupt(handle: () => void): void {
    this.time = Math.max(this.time, Math.min(this.pacer.now, this.nextTime));
    handle();
    this.pacer.wake();
  }

  private connect(driver: Driver): void {
    this.channel = driver.start({
      power: (isOn, event) => this.interrupt(() => this.setPower(isOn, event)),
      hostSpeed: (baud) => this.interrupt(() => this.mouse.hostSpeed(this.time, baud)),
      data: (bytes) => this.interrupt(() => this.commands.push(bytes)),
      drained: () => {
        this.mouse.holdUntil(this.pacer.now);
        this.pacer.wake();
      },
      failed: (error) => {
        this.failure = error;
        this.pacer.wake();
      },
    });
  }

  private setPower(isOn: boolean, event?: LineEventName): void {
    this.hostStep = undefined;
    this.commands.flush();
    if (event) this.recorder.line(this.time, event);
    if (isOn) this.mouse.powerOn(this.time);
    else this.mouse.powerOff();
  }

  private pulseRts(): void {
    this.setPower(false, 'rts-low');
    this.hostStep = { time: this.time + RESET_PULSE, run: () => this.endPulse() };
  }

  private endPulse(): void {
    const { speedCommand } = this.plan;
    this.setPower(true, 'rts-high');
    if (speedCommand === undefined) return;
    this.hostStep = { time: this.mouse.readyTime, run: () => this.commands.push(Buffer.from(speedCommand)) };
  }
}

/** Cuts the host's bytes into commands: `*` with the byte after it, and the runs between those. */
class CommandSplitter {
  private held: Uint8Array = new Uint8Array(0);

  constructor(private readonly onCommand: (bytes: Uint8Array) => void) {}

  push(chunk: Uint8Array): void {
    let bytes = Buffer.concat([this.held, chunk]);
    while (bytes.length > 0) {
      const star = bytes.findIndex((byte) => (byte & 0x7f) === STAR);
      const length = star === 0 ? 2 : star < 0 ? bytes.length : star;
      if (length > bytes.length) break;
      this.onCommand(bytes.subarray(0, length));
      bytes = bytes.subarray(length);
    }
    this.held = bytes;
  }

  /** Gives up on a `*` that nothing has followed. */
  flush(): void {
    if (this.held.length > 0) this.onCommand(this.held);
    this.held = new Uint8Array(0);
  }
}
