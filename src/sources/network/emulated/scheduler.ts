// Emulated time is in nanoseconds since the start.
export const MICROSECOND = 1e3;
export const MILLISECOND = 1e6;
export const SECOND = 1e9;

const IDLE = -1;

/** One thing that is to happen. It can be started again and again. */
export class Timer {
  time = Number.NaN;
  /** Its place in the scheduler's heap. */
  index = IDLE;

  constructor(
    private readonly scheduler: Scheduler,
    readonly fire: () => void,
  ) {}

  get running(): boolean {
    return this.index !== IDLE;
  }

  start(delay: number): void {
    this.scheduler.place(this, this.scheduler.now + delay);
  }

  stop(): void {
    if (this.running) this.scheduler.remove(this);
  }
}

/** Runs timers in the order of their times, from a binary heap. */
export class Scheduler {
  now = 0;
  private readonly heap: Timer[] = [];

  get nextTime(): number {
    return Math.max(this.now, this.heap[0].time);
  }

  /** Moves time on to the next timer, and fires it. */
  step(): void {
    const timer = this.heap[0];
    this.now = this.nextTime;
    this.remove(timer);
    timer.fire();
  }

  /** Lets time pass within an event. Both hosts share one processor, so whatever falls due meanwhile runs late. */
  spend(duration: number): void {
    this.now += duration;
  }

  after(delay: number, action: () => void): void {
    new Timer(this, action).start(delay);
  }

  place(timer: Timer, time: number): void {
    timer.time = time;
    this.settle(timer, timer.running ? timer.index : this.heap.push(timer) - 1);
  }

  remove(timer: Timer): void {
    const last = this.heap.pop();
    if (last && last !== timer) this.settle(last, timer.index);
    timer.index = IDLE;
  }

  /** Puts a timer where it belongs, starting from the free slot at `from`. */
  private settle(timer: Timer, from: number): void {
    const { heap } = this;
    let slot = from;
    while (slot > 0 && heap[(slot - 1) >> 1].time > timer.time) slot = this.fill(slot, (slot - 1) >> 1);
    for (let child = 2 * slot + 1; child < heap.length; child = 2 * slot + 1) {
      if (child + 1 < heap.length && heap[child + 1].time < heap[child].time) child++;
      if (heap[child].time >= timer.time) break;
      slot = this.fill(slot, child);
    }
    heap[slot] = timer;
    timer.index = slot;
  }

  private fill(slot: number, from: number): number {
    this.heap[slot] = this.heap[from];
    this.heap[slot].index = slot;
    return from;
  }
}

/** Repeats a request until it is stopped, with the given wait after each attempt, and then gives up. */
export class Retry {
  private readonly timer: Timer;
  private attempts = 0;

  constructor(
    scheduler: Scheduler,
    private readonly waits: readonly number[],
    private readonly attempt: () => void,
    private readonly giveUp: () => void,
  ) {
    this.timer = new Timer(scheduler, () => this.next());
  }

  get running(): boolean {
    return this.timer.running;
  }

  start(): void {
    this.attempts = 0;
    this.next();
  }

  stop(): void {
    this.timer.stop();
  }

  private next(): void {
    if (this.attempts === this.waits.length) {
      this.giveUp();
      return;
    }
    this.timer.start(this.waits[this.attempts++]);
    this.attempt();
  }
}
