/** What one pass has learnt about earlier frames, such as where a query is answered, for a second pass to show. */
export class PassNotes {
  /** To be set between the two passes, which must number the frames alike. */
  isComplete = false;
  /** Whether any message or datagram was joined from several frames. */
  hasJoins = false;
  private readonly notes = new Map<string, Map<number, number>[]>();

  /** `topic` is a field's name. `key` is a frame's number, or anything else that both passes know. */
  note(topic: string, key: number, value: number): void {
    if (this.isComplete) return;
    const shards = this.notes.get(topic) ?? [];
    this.notes.set(topic, shards);
    shards[shardOf(key)] ??= new Map();
    shards[shardOf(key)].set(key, value);
  }

  /** Nothing during the first pass. */
  recall(topic: string, key: number): number | undefined {
    return this.isComplete ? this.notes.get(topic)?.[shardOf(key)]?.get(key) : undefined;
  }
}

/** One Map holds only 16 million entries. */
const shardOf = (key: number): number => key % 61;
