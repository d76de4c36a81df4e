import type { TtyRecorder } from '../recorder/recorder.ts';
import type { Host, Task, Wait } from './host.ts';
import type { Actions } from './keyboard.ts';
import { Shell } from './shell.ts';

const MS = 1e6;
const NEVER = Number.POSITIVE_INFINITY;
/** How long the user waits for a program before going on regardless. */
const PATIENCE = 60_000 * MS;
const SIGHUP = 1;

/** Runs the user and the shell side by side in emulated time, which counts nanoseconds from the start. */
export class Session {
  now = 0;
  isOver = false;
  private readonly shell: Shell;
  private readonly process: Task;
  private wait: Wait = 0;
  private wakeTime = 0;
  private userTime = 0;
  private userWatches = false;

  constructor(
    private readonly host: Host,
    private readonly user: Actions,
    private readonly recorder: TtyRecorder,
  ) {
    this.shell = new Shell(host);
    this.process = this.shell.run();
  }

  get nextTime(): number {
    return Math.min(this.processTime, this.nextUserTime);
  }

  /** Lets the next thing happen. */
  step(): void {
    const { processTime, nextTime } = this;
    this.now = nextTime;
    if (processTime === nextTime) this.runProcess();
    else this.runUser();
  }

  private get processTime(): number {
    const { discipline, pendingSignal } = this.host;
    if (pendingSignal !== undefined) return this.now;
    if (discipline.blocksWriter) return NEVER;
    return this.wait === 'input' && discipline.canRead ? this.now : Math.max(this.now, this.wakeTime);
  }

  private get nextUserTime(): number {
    return this.userWatches && this.processTime === NEVER ? this.now : this.userTime;
  }

  private runProcess(): void {
    const step = this.process.next();
    if (step.done) {
      this.recorder.close({ code: step.value }, this.shell.pid);
      this.isOver = true;
      return;
    }
    this.wait = step.value;
    this.wakeTime = step.value === 'input' ? NEVER : this.now + step.value * MS;
  }

  private runUser(): void {
    const { value: action } = this.user.next();
    this.userWatches = action === 'watch';
    this.userTime = this.now;
    if (!action) {
      this.recorder.close({ signal: SIGHUP }, this.shell.pid);
      this.isOver = true;
    } else if (action === 'watch') this.userTime += PATIENCE;
    else if ('waitMs' in action) this.userTime += action.waitMs * MS;
    else if ('send' in action) this.host.type(action.send);
    else {
      this.host.resize(action.resize);
      if (this.wait === 'input') this.wakeTime = this.now;
    }
  }
}
