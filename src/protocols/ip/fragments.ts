// IP fragment reassembly, for both versions.
import { type BlindSpot, LEFTOVERS } from '../kit/blind-spots.ts';
import { asBuffer } from '../kit/bytes.ts';
import { forward, item, type Walker, walked } from '../kit/declare.ts';
import type { ComputedField } from '../kit/field.ts';
import type { Layer } from '../kit/packet.ts';
import type { Plan } from '../kit/protocol.ts';

/** What the unfinished datagrams of one IP version may take. Beyond it the oldest are given up. */
export const MAX_FRAGMENT_MEMORY = 32 << 20;
/** Enough for the largest datagram in the smallest fragments. */
const MAX_FRAGMENTS = 8192;
/** Roughly what a fragment costs beside its bytes. */
const OVERHEAD_BYTES = 400;

const OVER_LIMIT: BlindSpot = { what: 'IP fragments beyond the reassembly limit', remedy: 'tshark' };
const INCOMPLETE: BlindSpot = { what: 'IP fragments whose datagram is not whole', isEvident: true };

const JOINED_IN = { ip: 'ip.reassembled_in', ipv6: 'ipv6.reassembled.in' } as const;

type Prefix = keyof typeof JOINED_IN;

interface Fragment {
  readonly frame: number;
  readonly offset: number;
  readonly data: Uint8Array;
  overlaps?: boolean;
  conflicts?: boolean;
}

export interface Datagram {
  readonly bytes: Buffer;
  /** In order of offset. */
  readonly fragments: readonly Fragment[];
}

class Unfinished {
  constructor(readonly protocol: number) {}

  readonly fragments: Fragment[] = [];
  /** Known once the last fragment has come. */
  length = -1;
  cost = 0;
  /** The bytes before this are all here, in the fragments before `joined`. */
  private covered = 0;
  private joined = 0;

  add(fragment: Fragment): void {
    const { fragments } = this;
    const index = fragments.findLastIndex(({ offset }) => offset <= fragment.offset) + 1;
    fragments.splice(index, 0, fragment);
    this.joined = Math.min(this.joined, index);
    for (; this.joined < fragments.length && fragments[this.joined].offset <= this.covered; this.joined++) {
      const { offset, data } = fragments[this.joined];
      this.covered = Math.max(this.covered, offset + data.length);
    }
  }

  get isComplete(): boolean {
    return this.length >= 0 && this.covered >= this.length;
  }

  /** Where fragments overlap, the one with the lower offset wins, then the one that came first. */
  join(): Datagram {
    const bytes = Buffer.allocUnsafe(this.length);
    let filled = 0;
    for (const fragment of this.fragments) {
      const { offset } = fragment;
      if (offset >= this.length) break;
      const data = fragment.data.subarray(0, this.length - offset);
      const repeated = Math.min(filled - offset, data.length);
      fragment.overlaps = repeated > 0;
      fragment.conflicts = repeated > 0 && bytes.compare(data, 0, repeated, offset, offset + repeated) !== 0;
      bytes.set(data.subarray(repeated), offset + repeated);
      filled = Math.max(filled, offset + data.length);
    }
    return { bytes, fragments: this.fragments };
  }
}

export class Reassembler {
  private readonly unfinished = new Map<string, Unfinished>();
  private memory = 0;

  /** `prefix` is that of the version's fields. */
  constructor(
    private readonly plan: Plan,
    private readonly prefix: Prefix,
  ) {
    plan.atEnd(() => {
      for (const datagram of this.unfinished.values()) this.report(INCOMPLETE, datagram);
    });
  }

  /** Adds a fragment between the packet's current addresses, and gives the datagram if that completes it. */
  add(protocol: number, identity: number, offset: number, isLast: boolean, data: Uint8Array): Datagram | undefined {
    const { addresses, frame, passNotes, pieces } = this.plan.packet;
    const { source, destination, width } = addresses;
    const bytes = asBuffer(addresses.bytes);
    const key =
      bytes.toString('latin1', source, source + width) +
      bytes.toString('latin1', destination, destination + width) +
      identity;
    const datagram = this.unfinished.get(key) ?? new Unfinished(protocol);
    this.unfinished.set(key, datagram);
    datagram.add({ frame: frame.number, offset, data: new Uint8Array(data) });
    if (isLast && datagram.length < 0) datagram.length = offset + data.length;
    datagram.cost += data.length + OVERHEAD_BYTES;
    this.memory += data.length + OVERHEAD_BYTES;
    if (datagram.isComplete) {
      this.remove(key, datagram);
      if (passNotes) passNotes.hasJoins = true;
      for (const fragment of datagram.fragments) {
        if (fragment.frame === frame.number) continue;
        passNotes?.note(JOINED_IN[this.prefix], fragment.frame, frame.number);
        pieces?.joinedFrom.push(fragment.frame);
      }
      return datagram.join();
    }
    if (pieces) pieces.isPart = true;
    if (datagram.fragments.length >= MAX_FRAGMENTS) this.giveUp(key, datagram);
    if (this.memory > MAX_FRAGMENT_MEMORY) this.makeRoom();
    return undefined;
  }

  /** Frees a good part at once: finding a map's oldest entry is slow after many deletions. */
  private makeRoom(): void {
    for (const [key, datagram] of this.unfinished) {
      if (this.memory <= MAX_FRAGMENT_MEMORY * 0.75) return;
      this.giveUp(key, datagram);
    }
  }

  private giveUp(key: string, datagram: Unfinished): void {
    this.remove(key, datagram);
    this.report(OVER_LIMIT, datagram);
  }

  private report(spot: BlindSpot, { protocol, fragments }: Unfinished): void {
    const { packet } = this.plan;
    const carried = packet.protocols[this.plan.table('ip.proto').claimant(protocol)];
    packet.blindSpots.count({ ...spot, protocols: carried ? [carried.name] : LEFTOVERS }, fragments.length);
  }

  private remove(key: string, datagram: Unfinished): void {
    this.unfinished.delete(key);
    this.memory -= datagram.cost;
  }
}

/** The fields of the frame that completes a datagram. */
export function reassemblyFields(prefix: Prefix, datagramOf: (layer: Layer) => Datagram | undefined): ComputedField[] {
  const fields = {
    all: item(`${prefix}.fragments`, 'Fragments', prefix === 'ip' ? 'bytes' : 'none'),
    fragment: item(`${prefix}.fragment`, 'Fragment', 'framenum'),
    overlap: item(`${prefix}.fragment.overlap`, 'Fragment overlap', 'boolean'),
    conflict: item(`${prefix}.fragment.overlap.conflict`, 'Conflicting data in fragment overlap', 'boolean'),
    count: item(`${prefix}.fragment.count`, 'Fragment count', 'uint32'),
    length: item(`${prefix}.reassembled.length`, 'Reassembled length', 'uint32'),
    data: item(`${prefix}.reassembled.data`, 'Reassembled data', 'bytes'),
  };
  const joined = walked(Object.values(fields), (layer: Layer, out: Walker) => {
    const datagram = datagramOf(layer);
    if (!datagram) return;
    out.add(fields.all, prefix === 'ip' ? datagram.bytes : 1);
    for (const { frame, overlaps, conflicts } of datagram.fragments) {
      out.add(fields.fragment, frame);
      if (overlaps) out.add(fields.overlap, 1);
      if (conflicts) out.add(fields.conflict, 1);
    }
    out.add(fields.count, datagram.fragments.length);
    out.add(fields.length, datagram.bytes.length);
    out.add(fields.data, datagram.bytes);
  });
  return [...joined, forward(JOINED_IN[prefix], 'Reassembled in frame')];
}
