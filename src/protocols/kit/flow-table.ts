import type { Addresses } from './packet.ts';

/** A key is the two ports, then the two addresses. */
const LONGEST_KEY = 9;
const FIRST_SLOTS = 64;
/** A table that forgets drops the flows that have been silent while this many others began. */
export const GENERATION = 50_000;

/** A copy with room for `length` items, or the array itself if it has that. */
export function withRoom<Items extends Int32Array | Uint8Array | Float64Array>(items: Items, length: number): Items {
  if (length <= items.length) return items;
  const larger = new (items.constructor as new (length: number) => Items)(2 * length);
  larger.set(items);
  return larger;
}

/** Bytes past `end` count as zero, for the six of a MAC address. */
function word(bytes: Uint8Array, at: number, end: number): number {
  const high = (bytes[at] << 24) | (bytes[at + 1] << 16);
  return at + 2 < end ? high | (bytes[at + 2] << 8) | bytes[at + 3] : high;
}

/** Gives each conversation a small index, whichever way a packet goes. It is a hash table in typed arrays. */
export class FlowTable {
  /** Which end of its conversation sent the packet last looked up: 0 or 1. */
  side = 0;
  /** Whether that packet began its conversation. Its index may then be that of a forgotten one. */
  isNew = false;
  private begun = 0;
  private size = 0;
  private readonly key = new Int32Array(LONGEST_KEY);
  /** Pairs of a key's hash and its flow's index plus one. */
  private slots = new Int32Array(2 * FIRST_SLOTS);
  private keys = new Int32Array(FIRST_SLOTS);
  private keysEnd = 0;
  /** Where each flow's key is in `keys`. */
  private starts = new Int32Array(FIRST_SLOTS);
  private lengths = new Uint8Array(FIRST_SLOTS);
  // Only a table that forgets fills these.
  private numbers = new Float64Array(0);
  private isActive = new Uint8Array(0);
  private readonly vacant: number[] = [];
  // A trace cannot be built to collide with a seed that it does not know.
  private readonly seed = (Math.random() * 2 ** 32) | 0;
  private readonly forgets: boolean;

  /** `forget` is told of each index that falls vacant. */
  constructor(
    plan: { readonly forgets: boolean },
    private readonly forget?: (flow: number) => void,
  ) {
    this.forgets = plan.forgets;
  }

  find(addresses: Addresses, sourcePort: number, destinationPort: number): number {
    const length = this.loadKey(addresses, sourcePort, destinationPort);
    const { key, slots } = this;
    let hash = this.seed;
    for (let index = 0; index < length; index++) {
      hash = Math.imul(hash ^ key[index], 0x9e3779b1);
      hash ^= hash >>> 15;
    }
    const mask = slots.length - 2;
    for (let slot = (hash << 1) & mask; slots[slot + 1] !== 0; slot = (slot + 2) & mask) {
      const flow = slots[slot + 1] - 1;
      if (slots[slot] !== hash || !this.holdsKey(flow, length)) continue;
      if (this.forgets) this.isActive[flow] = 1;
      this.isNew = false;
      return flow;
    }
    return this.add(hash, length);
  }

  /** Counts conversations from 0 as they appear. */
  numberOf(flow: number): number {
    return this.forgets ? this.numbers[flow] : flow;
  }

  /** Puts the lower end first, so that both directions make one key. Gives its length. */
  private loadKey(
    { bytes, source, destination, width }: Addresses,
    sourcePort: number,
    destinationPort: number,
  ): number {
    let order = sourcePort - destinationPort;
    for (let index = 0; order === 0 && index < width; index++)
      order = bytes[source + index] - bytes[destination + index];
    const swapped = order > 0;
    const first = swapped ? destination : source;
    const second = swapped ? source : destination;
    const { key } = this;
    this.side = swapped ? 1 : 0;
    key[0] = swapped ? (destinationPort << 16) | sourcePort : (sourcePort << 16) | destinationPort;
    let length = 1;
    for (let offset = 0; offset < width; offset += 4) {
      key[length++] = word(bytes, first + offset, first + width);
      key[length++] = word(bytes, second + offset, second + width);
    }
    return length;
  }

  private holdsKey(flow: number, length: number): boolean {
    const { key, keys } = this;
    const start = this.starts[flow];
    for (let index = 0; index < length; index++) if (keys[start + index] !== key[index]) return false;
    return this.lengths[flow] === length;
  }

  private add(hash: number, length: number): number {
    if (this.forgets && this.begun % GENERATION === GENERATION - 1) this.sweep();
    const flow = this.vacant.pop() ?? this.size++;
    this.starts = withRoom(this.starts, this.size);
    this.lengths = withRoom(this.lengths, this.size);
    this.lengths[flow] = length;
    this.storeKey(flow, this.key, 0);
    if (this.forgets) {
      this.numbers = withRoom(this.numbers, this.size);
      this.isActive = withRoom(this.isActive, this.size);
      this.numbers[flow] = this.begun;
      this.isActive[flow] = 1;
    }
    this.begun++;
    this.isNew = true;
    if (3 * this.size > this.slots.length) this.rehash(2 * this.slots.length, () => true);
    this.place(hash, flow);
    return flow;
  }

  private storeKey(flow: number, from: Int32Array, start: number): void {
    const length = this.lengths[flow];
    this.keys = withRoom(this.keys, this.keysEnd + length);
    this.starts[flow] = this.keysEnd;
    for (let index = 0; index < length; index++) this.keys[this.keysEnd++] = from[start + index];
  }

  private place(hash: number, flow: number): void {
    const { slots } = this;
    const mask = slots.length - 2;
    let slot = (hash << 1) & mask;
    while (slots[slot + 1] !== 0) slot = (slot + 2) & mask;
    slots[slot] = hash;
    slots[slot + 1] = flow + 1;
  }

  private rehash(length: number, keeps: (flow: number) => boolean): void {
    const old = this.slots;
    this.slots = new Int32Array(length);
    for (let slot = 0; slot < old.length; slot += 2) {
      if (old[slot + 1] !== 0 && keeps(old[slot + 1] - 1)) this.place(old[slot], old[slot + 1] - 1);
    }
  }

  /** Forgets the flows that have been silent since the last sweep. */
  private sweep(): void {
    const { keys, isActive } = this;
    this.keys = new Int32Array(keys.length);
    this.keysEnd = 0;
    this.rehash(this.slots.length, (flow) => {
      const stays = isActive[flow] === 1;
      isActive[flow] = 0;
      if (stays) this.storeKey(flow, keys, this.starts[flow]);
      else {
        this.vacant.push(flow);
        this.forget?.(flow);
      }
      return stays;
    });
  }
}
