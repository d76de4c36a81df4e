import type { Frame } from '../capfile/frame.ts';
import { ownersOf } from './catalogue.ts';
import type { Field } from './field.ts';
import { Packet } from './packet.ts';
import type { Columns, Decoder, Plan, Protocol, Table, TableName } from './protocol.ts';
import { PROTOCOLS } from './registry.ts';

export interface Needs {
  readonly fields: Iterable<Field>;
  /** Whether `describe` will be called. */
  readonly describes?: boolean;
}

/** Decodes the frames of one trace, in order, as far as the wanted fields need and no further. */
export class Dissector {
  readonly packet = new Packet();
  /** How many frames had each link type or encapsulation that devcap cannot decode, by its name. */
  readonly undecoded = new Map<string, number>();
  private readonly links: Table;

  constructor(needs: Needs) {
    const fields = new Set(needs.fields);
    const describes = needs.describes ?? false;
    const owners = new Set([...fields].flatMap(ownersOf));
    const decoders = new Map<Protocol, Decoder>();
    const claimants = (name: TableName): Protocol[] => PROTOCOLS.filter((protocol) => protocol.claims[name]);
    const table = (name: TableName): Table => ({
      wanted: true,
      find: (key) => {
        const protocol = claimants(name).find(({ claims }) => claims[name]?.includes(key));
        return protocol && decoders.get(protocol);
      },
    });
    for (const [id, protocol] of PROTOCOLS.entries()) {
      if (!describes && !owners.has(id) && !protocol.carries) continue;
      const wants = (...asked: readonly Field[]): boolean => asked.some((field) => fields.has(field));
      const plan: Plan = { packet: this.packet, id, describes, table, wants };
      decoders.set(protocol, protocol.decoder(plan));
    }
    this.links = table('linktype');
  }

  /** Makes `packet` the view of this frame. */
  dissect(frame: Frame): void {
    const { bytes, start } = frame;
    this.packet.frame = frame;
    this.packet.depth = 0;
    this.links.find(frame.interface.linkType)?.(bytes, start, start + frame.capturedLength, start + frame.length);
  }

  /** Says that the current frame passed the filter, which `frame.time_delta_displayed` depends on. */
  markDisplayed(): void {}

  describe(): Columns {
    const columns = { source: '', destination: '', protocol: '', info: '' };
    for (const layer of this.packet.layers.slice(0, this.packet.depth)) {
      PROTOCOLS[layer.protocol].describe?.(layer, columns);
    }
    return columns;
  }
}
