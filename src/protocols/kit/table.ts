import type { Packet } from './packet.ts';

/**
 * Decodes `bytes` from `start`: pushes a layer, updates any state, and hands the payload on. `end` is where the
 * captured bytes end and `wireEnd` where they ended on the wire. It returns false, having pushed nothing, for bytes
 * that are not its protocol. It never throws, whatever the bytes.
 */
export type Decoder = (bytes: Uint8Array, start: number, end: number, wireEnd: number) => boolean;

/** How many headers deep a frame is decoded: about 16 VXLAN tunnels, one inside the other. */
export const MAX_NESTING = 64;

/** No protocol: for a table's answer, and for a key that nothing claims. */
export const NOBODY = -1;

/** Takes a payload that no decoder did. `key` and `otherKey` are what its carrier knew it by. */
export type Leftover = (key: number, otherKey: number, bytes: Uint8Array, start: number, end: number) => void;

/** One pass's view of who takes a carrier's payloads. */
export interface TablePlan {
  readonly packet: Packet;
  /** These two go by protocol id. A decoder is replaced at its first call, so it is looked up for each. */
  readonly decoders: readonly Decoder[];
  readonly leastBytes: Uint8Array;
  readonly claims: ReadonlyMap<number | string, number>;
  readonly guessers: readonly number[];
  /** The keys that the user has assigned, which are tried before any other. */
  readonly assigned: ReadonlySet<number> | undefined;
  /** Whether a protocol can lead to a wanted field. */
  isLive(id: number): boolean;
  /** The keys for which `leftover` must be called even though nothing wanted claims them. */
  readonly watched: Iterable<number> | 'all';
  readonly leftover: Leftover;
  tooDeep(): void;
  /** Takes the bytes that are too few for the protocol with this id. */
  tooShort(id: number, bytes: Uint8Array, start: number, end: number): void;
}

const KEYS = 0x10000;

/** 1 for each of these keys, which is several times quicker to ask than a Set. */
export function keySet(keys: Iterable<number>): Uint8Array {
  const set = new Uint8Array(KEYS);
  for (const key of keys) set[key] = 1;
  return set;
}

/** Hands payloads on by number. Every pass makes the same choice of decoder, but skips those that lead nowhere. */
export class Table {
  /** False when nothing wanted lies behind this table, so that a carrier can skip the work of handing on. */
  readonly wanted: boolean;
  /** Whether every layer is wanted, down to `data`. */
  readonly showsData: boolean;
  /** Each key's claimant, plus one. */
  private readonly claimants = new Uint8Array(KEYS);
  /** 1 for each key whose payloads can lead to something wanted. */
  readonly live = new Uint8Array(KEYS);
  private readonly packet: Packet;
  private readonly decoders: readonly Decoder[];
  private readonly leastBytes: Uint8Array;

  constructor(private readonly plan: TablePlan) {
    const { claims, guessers, watched, isLive } = plan;
    this.packet = plan.packet;
    this.decoders = plan.decoders;
    this.leastBytes = plan.leastBytes;
    this.showsData = watched === 'all';
    this.wanted = this.showsData || [...claims.values(), ...guessers].some(isLive);
    if (watched === 'all' || guessers.some(isLive)) this.live.fill(1);
    else if (this.wanted) for (const key of watched) this.live[key] = 1;
    for (const [key, id] of claims) {
      if (typeof key !== 'number') continue;
      this.claimants[key] = id + 1;
      if (isLive(id)) this.live[key] = 1;
    }
  }

  /** The id of the protocol that claims a key, whether or not it is wanted. */
  claimant(key: number | string): number {
    return this.plan.claims.get(key) ?? NOBODY;
  }

  /** Whether a payload with this key can lead to something wanted. */
  leadsOn(key: number): boolean {
    return this.live[key] === 1;
  }

  /** Hands a payload to the protocol that claims its key. */
  pass(key: number, bytes: Uint8Array, start: number, end: number, wireEnd: number): void {
    if (this.live[key] === 0) return;
    if (++this.packet.nesting > MAX_NESTING) this.plan.tooDeep();
    else if (!this.offer(this.claimants[key] - 1, bytes, start, end, wireEnd)) {
      this.plan.leftover(key, key, bytes, start, end);
    }
  }

  /** Offers a payload to the claimants of two ports, in order, then to those who guess. Gives the id of its taker. */
  passByPorts(first: number, second: number, bytes: Uint8Array, start: number, end: number, wireEnd: number): number {
    const { assigned } = this.plan;
    if (assigned?.has(second) && !assigned.has(first))
      return this.passByPorts(second, first, bytes, start, end, wireEnd);
    const firstId = this.claimants[first] - 1;
    if (this.offer(firstId, bytes, start, end, wireEnd)) return firstId;
    const secondId = this.claimants[second] - 1;
    if (secondId !== firstId && this.offer(secondId, bytes, start, end, wireEnd)) return secondId;
    for (const id of this.plan.guessers) {
      if (id !== firstId && id !== secondId && this.offer(id, bytes, start, end, wireEnd)) return id;
    }
    this.plan.leftover(first, second, bytes, start, end);
    return NOBODY;
  }

  /** Gives a payload to one protocol, and says whether it took it. */
  offer(id: number, bytes: Uint8Array, start: number, end: number, wireEnd: number): boolean {
    if (id === NOBODY) return false;
    if (end - start >= this.leastBytes[id]) return this.decoders[id](bytes, start, end, wireEnd);
    this.plan.tooShort(id, bytes, start, end);
    return true;
  }

  /** Shows bytes as `data`, as for a fragment. */
  passAsData(bytes: Uint8Array, start: number, end: number): void {
    this.plan.leftover(NOBODY, NOBODY, bytes, start, end);
  }
}
