import { Frame } from '../../capfile/frame.ts';
import { BlindSpots } from './blind-spots.ts';
import type { PassNotes } from './pass-notes.ts';
import { Transport } from './transport.ts';

/** One protocol's bytes within a packet. Layers are reused from frame to frame. */
export class Layer {
  /** The protocol's index in the registry. */
  protocol = 0;
  /** The frame's buffer, or a reassembled one. */
  bytes: Uint8Array = Buffer.alloc(0);
  start = 0;
  /** Where the captured bytes of this layer and its payload end. */
  end = 0;
  /**
   * Where the protocol's own value ends, as `ip[-1]` and `len(ip)` see it: `end`, unless the decoder says otherwise.
   * `contains` and `matches` search on to `end`.
   */
  valueEnd = 0;
  /** Where `end` was on the wire. Stale unless the decoder has set it. */
  wireEnd = 0;
  /** Moves the places that say so, as a source route moves `ip.dst`. Stale unless the decoder has set it. */
  shift = 0;
  /** Whether it is known to be less than was sent, as in a quoted packet. Stale unless the decoder has set it. */
  isPartial = false;
  /** What its checksum should be, as `checked.ts` has it. Stale unless the decoder has set it. */
  checksum = -1;
  /** What the decoder worked out for its own fields to read. It is stale unless the decoder has set it. */
  detail: unknown;

  constructor(
    readonly packet: Packet,
    readonly index: number,
  ) {}

  /** Hides the fields after a fault, as Wireshark does. True, for the decoder to return. */
  endAt(end: number): true {
    this.end = Math.min(this.end, end);
    this.valueEnd = this.end;
    return true;
  }

  /** The layer after this one, if it was decoded. */
  get next(): Layer | undefined {
    return this.index + 1 < this.packet.depth ? this.packet.layers[this.index + 1] : undefined;
  }
}

/** Where the source and destination of the innermost IP header so far are. */
export class Addresses {
  bytes: Uint8Array = Buffer.alloc(0);
  source = 0;
  destination = 0;
  /** 4 or 16. */
  width = 0;

  set(bytes: Uint8Array, source: number, destination: number, width: number): void {
    if (this.bytes !== bytes) this.bytes = bytes;
    this.source = source;
    this.destination = destination;
    this.width = width;
  }
}

/** As much of a protocol as other layers ask about. */
interface LayerKind {
  readonly name: string;
  path?(layer: Layer): string;
}

/** What the current frame has to do with the messages and datagrams that span frames. Whoever reads it resets it. */
export interface Pieces {
  /** Whether a decoder has kept some of its bytes for a later frame. */
  isPart: boolean;
  /** The earlier frames whose bytes it has completed. */
  readonly joinedFrom: number[];
}

/** The decoded view of the current frame: its layers, outermost first. */
export class Packet {
  frame = new Frame();
  readonly layers: Layer[] = [];
  /** How many of `layers` belong to this frame. */
  depth = 0;
  /** Set while decoding the packet that an ICMP error quotes, which must change no state. */
  quoted = false;
  /** Set while decoding a first fragment that cannot be reassembled. */
  fragmented = false;
  /** How many times this frame's bytes have been handed on. */
  nesting = 0;
  /** Whether the frame passed the filter. */
  displayed = false;
  /** Set by `-n`. */
  isNumeric = false;
  readonly addresses = new Addresses();
  /** Set by UDP and TCP before they hand a payload on. */
  readonly transport = new Transport();
  readonly blindSpots = new BlindSpots();
  /** The frames on which a filter gave up, by the reason. */
  readonly unjudged = new Omissions();
  /** Set where the trace is read twice. */
  passNotes: PassNotes | undefined;
  /** Set where a match is saved with the frames that it came from. */
  pieces: Pieces | undefined;

  /** `protocols` are those that the layers' ids refer to. */
  constructor(readonly protocols: readonly LayerKind[] = []) {}

  push(protocol: number, bytes: Uint8Array, start: number, end: number): Layer {
    if (this.depth === this.layers.length) this.grow();
    const layer = this.layers[this.depth++];
    layer.protocol = protocol;
    // Storing a reference costs a write barrier, and the buffer seldom changes.
    if (layer.bytes !== bytes) layer.bytes = bytes;
    layer.start = start;
    layer.end = end;
    layer.valueEnd = end;
    return layer;
  }

  /** The name that the trace has given an IP address. */
  hostName(bytes: Uint8Array, at: number, width: number): string | undefined {
    return this.isNumeric ? undefined : this.frame.hostNames?.nameOf(bytes, at, width);
  }

  private grow(): void {
    this.layers.push(new Layer(this, this.depth));
  }
}

/** One reusable `layer.detail` for each depth, so that a protocol can occur twice in a frame and allocate nothing. */
export class Details<Detail> {
  private readonly byDepth: Detail[] = [];

  constructor(private readonly create: () => Detail) {}

  attach(layer: Layer): Detail {
    while (this.byDepth.length <= layer.index) this.byDepth.push(this.create());
    const detail = this.byDepth[layer.index];
    layer.detail = detail;
    return detail;
  }
}

/**
 * Counts frames by why they could not be tested, so that nobody takes that for "no match".
 * @public for the library's declarations
 */
export class Omissions extends Map<string, number> {
  /** The number of the first frame that was noted. */
  first = 0;
  private readonly latest = new Map<string, number>();

  /** Counts a frame once, however often it is noted. */
  note(what: string, frame: number): void {
    if (this.latest.get(what) !== frame) this.set(what, (this.get(what) ?? 0) + 1);
    this.latest.set(what, frame);
    this.first ||= frame;
  }
}
