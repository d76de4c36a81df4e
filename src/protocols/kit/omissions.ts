/** Counts frames by what was left out of them, so that nobody takes that for "no match". */
export class Omissions extends Map<string, number> {
  /** The number of the first frame that was noted. */
  first = 0;
  private readonly latest = new Map<string, number>();

  count(what: string, frames = 1): void {
    this.set(what, (this.get(what) ?? 0) + frames);
  }

  /** Counts a frame once, however often it is noted. */
  note(what: string, frame: number): void {
    if (this.latest.get(what) !== frame) this.count(what);
    this.latest.set(what, frame);
    this.first ||= frame;
  }
}
