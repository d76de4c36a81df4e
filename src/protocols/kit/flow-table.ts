import { viewOf } from '../../support/views.ts';
import type { Addresses } from './packet.ts';

/** The arrays grow at once, before V8 has compiled them in as constants. */
const FIRST_SLOTS = 1;
/** A table that forgets drops the flows that have been silent while this many others began. */
export const GENERATION = 50_000;

/** A copy with room for `length` items, or the array itself if it has that. */
export function withRoom<Items extends Int32Array | Uint8Array | Float64Array>(items: Items, length: number): Items {
  if (length <= items.length) return items;
  const larger = new (items.constructor as new (length: number) => Items)(2 * length);
  larger.set(items);
  return larger;
}

/** A key is the two ports, then a word of each address in turn. */
const keyLength = (width: number): number => 1 + 2 * ((width + 3) >> 2);

/** The last word of a MAC address overlaps the first. */
const wordAt = (offset: number, width: number): number => Math.min(offset, width - 4);

/** Takes a word into a hash. The factor is odd. */
export function mix(hash: number, word: number, factor = 0x9e37_79b1 | 0): number {
  const product = Math.imul(hash ^ word, factor);
  return product ^ (product >>> 15);
}

function compareAddresses({ bytes, source, destination, width }: Addresses): number {
  let order = 0;
  for (let index = 0; order === 0 && index < width; index++) order = bytes[source + index] - bytes[destination + index];
  return order;
}

/** Gives each conversation a small index, whichever way a packet goes. It is a hash table in typed arrays. */
export class FlowTable {
  /** Which end of its conversation sent the packet last looked up: 0 or 1. */
  side = 0;
  /** Whether that packet began its conversation. Its index may then be that of a forgotten one. */
  isNew = false;
  private begun = 0;
  private size = 0;
  /** The flow last looked up, which the next packet is likely to share, or -1. */
  private latest = -1;
  /** Pairs of a key's hash and its flow's index plus one. */
  private slots = new Int32Array(2 * FIRST_SLOTS);
  private keys = new Int32Array(FIRST_SLOTS);
  private keysEnd = 0;
  /** Where each flow's key is in `keys`. */
  private starts = new Int32Array(FIRST_SLOTS);
  private lengths = new Uint8Array(FIRST_SLOTS);
  // Only a table that forgets fills these.
  private numbers = new Float64Array(FIRST_SLOTS);
  private isActive = new Uint8Array(FIRST_SLOTS);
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
    const { bytes, source, destination, width } = addresses;
    // The lower end comes first, so that both directions make one key.
    const swapped = (sourcePort - destinationPort || compareAddresses(addresses)) > 0;
    const ports = swapped ? (destinationPort << 16) | sourcePort : (sourcePort << 16) | destinationPort;
    const low = swapped ? destination : source;
    const high = swapped ? source : destination;
    const view = viewOf(bytes);
    this.side = swapped ? 1 : 0;
    this.isNew = false;
    if (this.latest < 0 || !this.hasKey(this.latest, ports, view, low, high, width))
      this.latest = this.lookUp(ports, view, low, high, width);
    return this.latest;
  }

  /** Counts conversations from 0 as they appear. */
  numberOf(flow: number): number {
    return this.forgets ? this.numbers[flow] : flow;
  }

  private hasKey(flow: number, ports: number, view: DataView, low: number, high: number, width: number): boolean {
    const { keys } = this;
    let at = this.starts[flow];
    if (keys[at] !== ports || this.lengths[flow] !== keyLength(width)) return false;
    for (let offset = 0; offset < width; offset += 4, at += 2) {
      const word = wordAt(offset, width);
      if (keys[at + 1] !== view.getInt32(low + word) || keys[at + 2] !== view.getInt32(high + word)) return false;
    }
    return true;
  }

  private lookUp(ports: number, view: DataView, low: number, high: number, width: number): number {
    let hash = mix(this.seed, ports);
    for (let offset = 0; offset < width; offset += 4) {
      const word = wordAt(offset, width);
      hash = mix(mix(hash, view.getInt32(low + word)), view.getInt32(high + word));
    }
    const { slots } = this;
    const mask = slots.length - 2;
    for (let slot = (hash << 1) & mask; slots[slot + 1] !== 0; slot = (slot + 2) & mask) {
      const flow = slots[slot + 1] - 1;
      if (slots[slot] !== hash || !this.hasKey(flow, ports, view, low, high, width)) continue;
      if (this.forgets) this.isActive[flow] = 1;
      return flow;
    }
    const flow = this.add(hash, keyLength(width));
    let at = this.keyRoom(flow);
    const { keys } = this;
    keys[at] = ports;
    for (let offset = 0; offset < width; offset += 4, at += 2) {
      keys[at + 1] = view.getInt32(low + wordAt(offset, width));
      keys[at + 2] = view.getInt32(high + wordAt(offset, width));
    }
    return flow;
  }

  private add(hash: number, length: number): number {
    if (this.forgets && this.begun % GENERATION === GENERATION - 1) this.sweep();
    const flow = this.vacant.pop() ?? this.size++;
    if (flow === this.starts.length) this.grow();
    this.lengths[flow] = length;
    if (this.forgets) {
      this.numbers[flow] = this.begun;
      this.isActive[flow] = 1;
    }
    this.begun++;
    this.isNew = true;
    if (3 * this.size > this.slots.length) this.rehash(2 * this.slots.length, () => true);
    this.place(hash, flow);
    return flow;
  }

  private grow(): void {
    this.starts = withRoom(this.starts, this.size);
    this.lengths = withRoom(this.lengths, this.size);
    if (!this.forgets) return;
    this.numbers = withRoom(this.numbers, this.size);
    this.isActive = withRoom(this.isActive, this.size);
  }

  /** Gives the place in `keys` that is now this flow's. */
  private keyRoom(flow: number): number {
    const start = this.keysEnd;
    this.keysEnd += this.lengths[flow];
    if (this.keysEnd > this.keys.length) this.keys = withRoom(this.keys, this.keysEnd);
    this.starts[flow] = start;
    return start;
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
      if (stays) {
        const start = this.starts[flow];
        this.keys.set(keys.subarray(start, start + this.lengths[flow]), this.keyRoom(flow));
      } else {
        this.vacant.push(flow);
        this.forget?.(flow);
      }
      return stays;
    });
  }
}
