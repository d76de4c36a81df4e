// Link type 252: tags that name a dissector, then that protocol's bytes. Device frames travel this way.
import { type CaptureInterface, LinkType } from '../../capfile/frame.ts';
import { deviceWatcher } from '../devices/blind-spots.ts';
import { Tag, TEXT_DISSECTOR } from '../devices/envelope.ts';
import { asBuffer, uint16 } from '../kit/bytes.ts';
import { item, placed, type Walker, walked } from '../kit/declare.ts';
import type { FieldDeclaration } from '../kit/field.ts';
import type { Layer } from '../kit/packet.ts';
import type { Protocol } from '../kit/protocol.ts';
import { NOBODY } from '../kit/table.ts';
import type { Conversation } from '../kit/transport.ts';

const TAG_HEADER_BYTES = 4;
const SOURCE_PORT = 25;
/** How many unknown dissectors the warning names, so that a file cannot make it grow without end. */
const MAX_NAMED_DISSECTORS = 16;

const TAG_HEADER = [
  placed('exported_pdu.tag', 'Tag', 'uint16', 0),
  placed('exported_pdu.tag_len', 'Length', 'uint16', 2),
];
const TEXT_TAGS: Readonly<Record<number, FieldDeclaration>> = {
  [Tag.dissectorName]: item('exported_pdu.prot_name', 'Protocol Name', 'string'),
  [Tag.protocolColumn]: item('exported_pdu.col_proto_str', 'Column Protocol String', 'string'),
  [Tag.infoColumn]: item('exported_pdu.col_info_str', 'Column Information String', 'string'),
};
const PDU = item('exported_pdu.exported_pdu', 'Exported PDU data', 'bytes');

const tagEnd = (bytes: Uint8Array, tag: number): number => tag + TAG_HEADER_BYTES + uint16(bytes, tag + 2);
const isWhole = (bytes: Uint8Array, tag: number, end: number): boolean =>
  tag + TAG_HEADER_BYTES <= end && tagEnd(bytes, tag) <= end;

/** A tag's value, up to the zeros that pad it. */
function tagText(bytes: Uint8Array, tag: number): string {
  const text = asBuffer(bytes).toString('utf8', tag + TAG_HEADER_BYTES, tagEnd(bytes, tag));
  return text.split('\0', 1)[0];
}

function* tagsOf({ bytes, start, valueEnd }: Layer): Generator<number> {
  for (let tag = start; isWhole(bytes, tag, valueEnd); tag = tagEnd(bytes, tag)) yield tag;
}

function walk(layer: Layer, out: Walker): void {
  const { bytes } = layer;
  for (const tag of tagsOf(layer)) {
    out.place(TAG_HEADER, tag);
    const text = TEXT_TAGS[uint16(bytes, tag)];
    if (text && out.wants(text)) out.add(text, tagText(bytes, tag), tag + TAG_HEADER_BYTES, uint16(bytes, tag + 2));
  }
  out.span(PDU, layer.valueEnd, layer.end);
}

function startsWith(bytes: Uint8Array, at: number, prefix: Uint8Array): boolean {
  for (let index = 0; index < prefix.length; index++) if (bytes[at + index] !== prefix[index]) return false;
  return true;
}

export const exportedPdu: Protocol = {
  name: 'exported_pdu',
  title: 'Exported PDU',
  fields: walked([...TAG_HEADER, ...Object.values(TEXT_TAGS), PDU], walk),
  claims: { linktype: [LinkType.exportedPdu] },
  carries: ['exported'],

  decoder({ packet, id, table, undecoded }) {
    const dissectors = table('exported');
    const watch = deviceWatcher(packet);
    const unknownNames = new Set<string>();
    // Frame after frame names the same dissector, so the last tag's bytes save making a string of each.
    let lastTag: Uint8Array | undefined;
    let lastClaimant = NOBODY;

    // An interface is one line, with one conversation.
    const conversations = new WeakMap<CaptureInterface, Conversation>();
    const conversation = (): Conversation => {
      const found = conversations.get(packet.frame.interface) ?? {};
      conversations.set(packet.frame.interface, found);
      return found;
    };

    const claimantOf = (bytes: Uint8Array, tag: number): number => {
      if (lastTag && startsWith(bytes, tag, lastTag)) return lastClaimant;
      lastTag = Uint8Array.from(bytes.subarray(tag, tagEnd(bytes, tag)));
      lastClaimant = dissectors.claimant(tagText(bytes, tag));
      return lastClaimant;
    };

    const countUnknown = (name: string): void => {
      // The markers of a capture in Wireshark hold only their text.
      if (name === TEXT_DISSECTOR) return;
      if (name && unknownNames.size < MAX_NAMED_DISSECTORS) unknownNames.add(name);
      undecoded(unknownNames.has(name) ? `exported PDUs of ${JSON.stringify(name.slice(0, 40))}` : 'exported PDUs');
    };

    return (bytes, start, end, wireEnd) => {
      const layer = packet.push(id, bytes, start, end);
      let nameTag = -1;
      let endTag = start;
      let sourcePort = 0;
      let at = start;
      for (let type = -1; type !== Tag.end; at = tagEnd(bytes, at)) {
        if (!isWhole(bytes, at, end)) return true;
        type = uint16(bytes, at);
        if (type === Tag.dissectorName) nameTag = at;
        else if (type === SOURCE_PORT && uint16(bytes, at + 2) === 4) sourcePort = uint16(bytes, at + 6);
        endTag = at;
      }
      layer.valueEnd = at;
      if (!dissectors.wanted) return true;
      // `serial --decode-as` names one of Wireshark's dissectors, and keeps its own header in the end tag's value.
      const header = endTag + TAG_HEADER_BYTES;
      const isSerial = header < at && dissectors.offer(dissectors.claimant('serial'), bytes, header, end, wireEnd);
      const claimant = nameTag < 0 ? NOBODY : claimantOf(bytes, nameTag);
      packet.transport.open(false, sourcePort, 0, conversation);
      if (claimant !== NOBODY) dissectors.offer(claimant, bytes, at, end, wireEnd);
      else if (!isSerial) countUnknown(nameTag < 0 ? '' : tagText(bytes, nameTag));
      const { next } = layer;
      if (next) watch(next, isSerial);
      return true;
    };
  },

  describe(layer, columns) {
    columns.protocol = 'Exported PDU';
    for (const tag of tagsOf(layer)) {
      const type = uint16(layer.bytes, tag);
      if (type === Tag.protocolColumn) columns.protocol = tagText(layer.bytes, tag);
      if (type === Tag.infoColumn) columns.info = tagText(layer.bytes, tag);
    }
  },
};
