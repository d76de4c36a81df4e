/** A map that forgets its oldest entries, so that no input can make it grow without end. */
export class RecentMap<Key, Value> extends Map<Key, Value> {
  constructor(private readonly limit: number) {
    super();
  }

  override set(key: Key, value: Value): this {
    // A quarter at a time, since finding the first entry is slow after many deletions.
    if (this.size >= this.limit) for (const old of [...this.keys()].slice(0, this.limit / 4)) this.delete(old);
    return super.set(key, value);
  }

  take(key: Key): Value | undefined {
    const value = this.get(key);
    this.delete(key);
    return value;
  }
}
