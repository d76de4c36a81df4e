/** When each byte that is not yet in a frame was read, oldest first. */
export class ArrivalTimes {
  private readonly reads: { left: number; readonly time: number }[] = [];

  add(count: number, time: number): void {
    this.reads.push({ left: count, time });
  }

  /** Takes the next `count` bytes, and gives the time of the first. */
  take(count: number): number {
    const { time } = this.reads[0];
    for (let left = count; left > 0; ) {
      const taken = Math.min(left, this.reads[0].left);
      left -= taken;
      this.reads[0].left -= taken;
      if (this.reads[0].left === 0) this.reads.shift();
    }
    return time;
  }
}
