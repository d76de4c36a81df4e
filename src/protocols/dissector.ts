import type { Frame } from '../capfile/frame.ts';
import type { Field } from './field.ts';
import { frame as frameProtocol } from './network/frame.ts';
import { linkTypeName } from './network/link-types.ts';
import { Packet } from './packet.ts';
import { Planner } from './planner.ts';
import type { Columns, Decoder } from './protocol.ts';
import { PROTOCOLS } from './registry.ts';

export interface Needs {
  readonly fields: Iterable<Field>;
  /** Whether `describe` will be called. */
  readonly describes?: boolean;
}

const NO_LINK_TYPE = -2;
const SKIP: Decoder = () => true;

/** Decodes the frames of one trace, in order, as far as the wanted fields need and no further. */
export class Dissector {
  readonly packet = new Packet(PROTOCOLS);
  /**
   * How many frames had something that devcap did not decode, by a noun phrase for it: a link type, an encapsulation
   * ("MPLS"), or a limit that was reached ("headers nested more than 64 deep").
   */
  readonly undecoded = new Map<string, number>();
  private readonly planner: Planner;
  private readonly decodeFrame: Decoder | undefined;
  private linkType = NO_LINK_TYPE;
  private decodeLink = SKIP;

  constructor({ fields, describes = false }: Needs) {
    const count = (what: string, frames = 1): void => {
      this.undecoded.set(what, (this.undecoded.get(what) ?? 0) + frames);
    };
    this.planner = new Planner(this.packet, new Set(fields), describes, count);
    this.decodeFrame = this.planner.owners.has(frameProtocol) ? this.planner.decoderOf(frameProtocol) : undefined;
  }

  /** Makes `packet` the view of this frame. */
  dissect(frame: Frame): void {
    const { packet } = this;
    const { bytes, start, capturedLength } = frame;
    const end = start + capturedLength;
    const wireEnd = start + Math.max(frame.length, capturedLength);
    packet.frame = frame;
    packet.depth = 0;
    packet.nesting = 0;
    if (frame.interface.linkType !== this.linkType) this.switchLink(frame.interface.linkType);
    this.decodeFrame?.(bytes, start, end, wireEnd);
    this.decodeLink(bytes, start, end, wireEnd);
  }

  /** Says that the current frame passed the filter, which `frame.time_delta_displayed` depends on. */
  markDisplayed(): void {
    this.packet.displayed = true;
  }

  describe(): Columns {
    const columns = { source: '', destination: '', protocol: '', info: '' };
    for (const layer of this.packet.layers.slice(0, this.packet.depth)) {
      const protocol = PROTOCOLS[layer.protocol];
      protocol.describe?.(layer, columns);
      if (protocol.quotes) break;
    }
    columns.protocol ||= linkTypeName(this.linkType);
    return columns;
  }

  private switchLink(linkType: number): void {
    const links = this.planner.table('linktype');
    const decoder = links.find(linkType);
    this.linkType = linkType;
    if (decoder) this.decodeLink = links.leadsOn(linkType) ? decoder : SKIP;
    else this.decodeLink = links.wanted ? this.counter(linkTypeName(linkType)) : SKIP;
  }

  private counter(what: string): Decoder {
    return () => {
      this.planner.undecoded(what);
      return true;
    };
  }
}
