import type { Addresses } from './packet.ts';

/** A key is the addresses' width, the two ports, then the two addresses. */
const LONGEST_KEY = 10;
const FIRST_SLOTS = 64;

function grown(array: Int32Array): Int32Array<ArrayBuffer> {
  const larger = new Int32Array(2 * array.length);
  larger.set(array);
  return larger;
}

/** Bytes past `end` count as zero, for the six of a MAC address. */
function word(bytes: Uint8Array, at: number, end: number): number {
  const high = (bytes[at] << 24) | (bytes[at + 1] << 16);
  return at + 2 < end ? high | (bytes[at + 2] << 8) | bytes[at + 3] : high;
}

/** Numbers conversations from 0 as they appear, whichever way a packet goes. It is a hash table in typed arrays. */
export class FlowTable {
  size = 0;
  /** Which end of its conversation sent the packet last looked up: 0 or 1. */
  side = 0;
  private readonly key = new Int32Array(LONGEST_KEY);
  /** Pairs of a key's hash and its conversation's number plus one. */
  private slots = new Int32Array(2 * FIRST_SLOTS);
  private keys = new Int32Array(FIRST_SLOTS);
  /** Where each conversation's key starts in `keys`; the next entry is where it ends. */
  private starts = new Int32Array(FIRST_SLOTS);
  // A trace cannot be built to collide with a seed that it does not know.
  private readonly seed = (Math.random() * 2 ** 32) | 0;

  /** The conversation's number, which is `size - 1` afterwards if it is new. */
  find(addresses: Addresses, sourcePort: number, destinationPort: number): number {
    const length = this.loadKey(addresses, sourcePort, destinationPort);
    const { key, slots } = this;
    let hash = this.seed;
    for (let index = 0; index < length; index++) {
      hash = Math.imul(hash ^ key[index], 0x9e3779b1);
      hash ^= hash >>> 15;
    }
    const mask = slots.length - 2;
    let slot = (hash << 1) & mask;
    for (; slots[slot + 1] !== 0; slot = (slot + 2) & mask) {
      if (slots[slot] === hash && this.holdsKey(slots[slot + 1] - 1, length)) return slots[slot + 1] - 1;
    }
    slots[slot] = hash;
    slots[slot + 1] = this.size + 1;
    return this.add(length);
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
    key[0] = width;
    key[1] = swapped ? (destinationPort << 16) | sourcePort : (sourcePort << 16) | destinationPort;
    let length = 2;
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
    return true;
  }

  private add(length: number): number {
    const flow = this.size++;
    const start = this.starts[flow];
    if (start + length > this.keys.length) this.keys = grown(this.keys);
    if (this.size === this.starts.length) this.starts = grown(this.starts);
    for (let index = 0; index < length; index++) this.keys[start + index] = this.key[index];
    this.starts[this.size] = start + length;
    if (4 * this.size > this.slots.length) this.rehash();
    return flow;
  }

  private rehash(): void {
    const old = this.slots;
    const slots = new Int32Array(2 * old.length);
    const mask = slots.length - 2;
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === 0) continue;
      let slot = (old[from] << 1) & mask;
      while (slots[slot + 1] !== 0) slot = (slot + 2) & mask;
      slots[slot] = old[from];
      slots[slot + 1] = old[from + 1];
    }
    this.slots = slots;
  }
}
