// A request shows only when the daemon reads it. So a daemon that has stopped reading, or that was stuck before devcap
// attached, looks like an idle one, except in the kernel's count.

/** A shorter stall may be a request on its way to the daemon. */
export const LONG_STALL_NS = 1e9;

export interface Stall {
  readonly requests: number;
  /** The requests have waited at least so long. */
  readonly nanoseconds: number;
}

/** Follows the time for which a mount has had requests that the trace does not show, and no message. */
export class StallWatch {
  private since: number | undefined;
  private stall: Stall | undefined;

  /** Takes one look's count of those requests, and gives the stall once a second look has confirmed it. */
  look(requests: number, time: number): Stall | undefined {
    if (this.since !== undefined) this.stall = { requests, nanoseconds: time - this.since };
    this.since ??= time;
    return this.stall;
  }

  /** Gives the stall that there was, if any. */
  end(): Stall | undefined {
    const { stall } = this;
    this.since = this.stall = undefined;
    return stall;
  }
}
