import type { Frame } from '../capfile/frame.ts';
import { Columns } from '../protocols/kit/columns.ts';
import type { Field } from '../protocols/kit/field.ts';
import { Packet } from '../protocols/kit/packet.ts';
import type { PassNotes } from '../protocols/kit/pass-notes.ts';
import type { Protocol } from '../protocols/kit/protocol.ts';
import type { Decoder } from '../protocols/kit/table.ts';
import { NOBODY, type Table } from '../protocols/kit/table.ts';
import { frame as frameProtocol } from '../protocols/link/frame.ts';
import { linkTypeName } from '../protocols/link/link-types.ts';
import { isNetworkMarker, MARKER } from '../protocols/link/marker.ts';
import { PROTOCOLS } from '../protocols/registry.ts';
import { lazy } from '../support/lazy.ts';
import { counted } from '../support/printable.ts';
import { CutFrames } from './cut-frames.ts';
import { Planner } from './planner.ts';
import type { Settings } from './settings.ts';

export interface Needs {
  readonly fields: readonly Field[];
  /** Set where every field is read. To list them would load every protocol. */
  readonly readsAll?: boolean;
  /** Whether `summarize` will be called. */
  readonly describes?: boolean;
  readonly settings?: Settings;
  /** Whether the frames may never end. Idle conversations are then forgotten. */
  readonly isLive?: boolean;
  /** To read a trace twice, give the same one to a dissector for each pass, with the same fields. */
  readonly passNotes?: PassNotes;
}

/** Protocols come in many shapes, which makes reading their properties slow. */
const DESCRIBERS = PROTOCOLS.map(
  (protocol, id): Pick<Protocol, 'describe' | 'quotes'> => ({
    quotes: protocol.quotes,
    // To read the member is to load the protocol, so that waits for its first layer.
    describe(layer, columns) {
      DESCRIBERS[id].describe = protocol.describe;
      protocol.describe?.(layer, columns);
    },
  }),
);

/** Decodes the frames of one trace, in order, as far as the wanted fields need and no further. */
export class Dissector {
  readonly packet = new Packet(PROTOCOLS);
  readonly planner: Planner;
  private readonly decodeFrame: Decoder | undefined;
  private readonly links: Table;
  private readonly cutFrames: () => CutFrames;
  private readonly columns = new Columns();
  /** The last frame's link type; the id of its protocol, if that is wanted; and its name, if it has no protocol. */
  private linkType = -1;
  private link = NOBODY;
  private unknownLink: string | undefined;

  constructor({ fields, readsAll = false, describes = false, settings, passNotes, isLive }: Needs) {
    this.packet.passNotes = passNotes;
    this.packet.isNumeric = settings?.isNumeric ?? false;
    const planner = new Planner(this.packet, new Set(fields), describes, settings, isLive, readsAll);
    this.planner = planner;
    this.cutFrames = lazy(() => new CutFrames(planner, fields, readsAll));
    this.decodeFrame = planner.owners.has(frameProtocol) ? planner.decoderOf(frameProtocol) : undefined;
    this.links = planner.table('linktype');
  }

  /** Makes `packet` the view of this frame. */
  dissect(frame: Frame): void {
    const { packet } = this;
    const { bytes, start, capturedLength } = frame;
    const end = start + capturedLength;
    const wireEnd = start + Math.max(frame.length, capturedLength);
    if (packet.frame !== frame) packet.frame = frame;
    packet.depth = 0;
    packet.nesting = 0;
    if (frame.interface.linkType !== this.linkType) this.switchLink(frame.interface.linkType);
    this.decodeFrame?.(bytes, start, end, wireEnd);
    if (this.unknownLink === undefined) this.links.offer(this.link, bytes, start, end, wireEnd);
    else this.planner.undecoded(this.unknownLink);
    if (end < wireEnd || packet.blindSpots.noted.length > 0) this.settle(end < wireEnd);
  }

  /** Says that the trace has ended, so that what is still unfinished counts as a blind spot. */
  finish(): void {
    for (const report of this.planner.endReports.splice(0).flat()) report();
  }

  /** Says that the current frame passed the filter, which `frame.time_delta_displayed` depends on. */
  markDisplayed(): void {
    this.packet.displayed = true;
  }

  /** The current frame's columns, valid until the next call. */
  summarize(): Columns {
    const { columns } = this;
    const { layers, depth } = this.packet;
    columns.clear();
    for (let index = 0; index < depth; index++) {
      const { describe, quotes } = DESCRIBERS[layers[index].protocol];
      describe?.(layers[index], columns);
      if (quotes) break;
    }
    if (columns.mark !== '') columns.info = columns.mark + columns.info;
    if (isNetworkMarker(this.packet.frame)) {
      columns.clear();
      columns.protocol = MARKER.column;
      columns.info = this.packet.frame.comments[0];
    }
    if (columns.protocol === '') columns.protocol = linkTypeName(this.linkType);
    return columns;
  }

  /** Tells of the frames on which a filter gave up. */
  get unjudgedWarning(): string | undefined {
    const { unjudged } = this.packet;
    const reasons = [...unjudged].map(
      ([why, frames]) => `${counted(frames, 'frame')} could not be tested, since ${why}`,
    );
    return reasons.length > 0 ? `${reasons.join('; ')}; the first is frame ${unjudged.first}` : undefined;
  }

  private settle(isCut: boolean): void {
    const { blindSpots } = this.packet;
    const cut = isCut && blindSpots.watchers.length > 0 && this.cutFrames().spotOf(this.packet);
    if (cut) blindSpots.note(cut);
    blindSpots.settle();
  }

  private switchLink(linkType: number): void {
    const { links } = this;
    const claimant = links.claimant(linkType);
    this.linkType = linkType;
    this.link = links.leadsOn(linkType) ? claimant : NOBODY;
    this.unknownLink = claimant === NOBODY && links.wanted ? linkTypeName(linkType) : undefined;
  }
}
