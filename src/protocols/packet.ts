import { Frame } from '../capfile/frame.ts';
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
  /** Where the protocol's own value ends, as `ip[-1]` sees it: `end`, unless the decoder says otherwise. */
  valueEnd = 0;
  /** What the decoder worked out for its own fields to read. It is stale unless the decoder has set it. */
  detail: unknown;

  constructor(readonly packet: Packet) {}
}

/** The decoded view of the current frame: its layers, outermost first. */
export class Packet {
  frame = new Frame();
  readonly layers: Layer[] = [];
  /** How many of `layers` belong to this frame. */
  depth = 0;
  /** Set while decoding the packet that an ICMP error quotes, which must change no state. */
  quoted = false;
  /** Set by UDP and TCP before they hand a payload on. */
  readonly transport = new Transport();

  push(protocol: number, bytes: Uint8Array, start: number, end: number): Layer {
    if (this.depth === this.layers.length) this.layers.push(new Layer(this));
    const layer = this.layers[this.depth++];
    layer.protocol = protocol;
    layer.bytes = bytes;
    layer.start = start;
    layer.end = end;
    layer.valueEnd = end;
    return layer;
  }
}
