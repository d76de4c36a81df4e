import { MOST_NAMES } from '../capfile/address-names.ts';
import { int32 } from '../protocols/kit/bytes.ts';
import { mix } from '../protocols/kit/flow-table.ts';

/** `renamed` is for one that was named, and has been given another name since. */
export const Seen = { never: 0, unnamed: 1, named: 2, renamed: 3 } as const;

const STATE_MASK = 3;
/** A slot is two words, and a table is never more than half full. */
const TABLE_WORDS = 4 * MOST_NAMES;
// A trace cannot be built to collide with a seed that it does not know.
const SEED = (Math.random() * 2 ** 32) | 0;

/**
 * The `Seen` state of the latest addresses. Each is known by a hash of 62 bits, so that a frame costs one read of memory
 * for an address, where a Map takes several and a string.
 */
export class SeenAddresses {
  /** When the first table is full, it replaces the second. */
  private recent = new Int32Array(TABLE_WORDS);
  private older = new Int32Array(0);
  private count = 0;
  // Of the address that was last looked up.
  private slot = 0;
  private low = 0;
  private high = 0;

  /** The state of an address, unless that was set long ago. */
  lookUp(bytes: Uint8Array, start: number, width: number): number {
    let low = SEED;
    let high = width;
    for (let at = start; at < start + width; at += 4) {
      const word = int32(bytes, at);
      low = mix(low, word);
      high = mix(high, word, 0x2c1b_3c6d) ^ SEED;
    }
    this.low = low;
    this.high = high & ~STATE_MASK;
    this.slot = this.slotIn(this.recent);
    return this.recent[this.slot + 1] & STATE_MASK;
  }

  /** What that address's state was long ago. */
  get earlier(): number {
    return this.older.length === 0 ? Seen.never : this.older[this.slotIn(this.older) + 1] & STATE_MASK;
  }

  /** Of the address that was last looked up. */
  set(state: number): void {
    const { recent, slot } = this;
    if (recent[slot + 1] === 0) this.count++;
    recent[slot] = this.low;
    recent[slot + 1] = this.high | state;
    if (this.count < MOST_NAMES) return;
    this.recent = this.older.length === 0 ? new Int32Array(TABLE_WORDS) : this.older.fill(0);
    this.older = recent;
    this.count = 0;
  }

  clear(): void {
    if (this.count > 0) this.recent.fill(0);
    this.older = new Int32Array(0);
    this.count = 0;
  }

  private slotIn(table: Int32Array): number {
    let slot = (this.low << 1) & (TABLE_WORDS - 1);
    while (table[slot + 1] !== 0 && (table[slot] !== this.low || (table[slot + 1] & ~STATE_MASK) !== this.high))
      slot = (slot + 2) & (TABLE_WORDS - 1);
    return slot;
  }
}
