// Apple's packet tap, which names each frame's interface and process (LINKTYPE_PKTAP in the tcpdump.org registry).
import { LinkType } from '../../capfile/frame.ts';
import { asBuffer } from '../kit/bytes.ts';
import { computed, type Display, HEX } from '../kit/declare.ts';
import type { ComputedField } from '../kit/field.ts';
import type { Layer } from '../kit/packet.ts';
import type { Protocol } from '../kit/protocol.ts';
import { NOBODY } from '../kit/table.ts';
import { LINK_TYPES, linkTypeName } from './link-types.ts';

/** Later versions of macOS have added to it. */
const LEAST_HEADER_BYTES = 108;
const [RECORD_TYPE, DLT, PACKET] = [4, 8, 1];

const littleEndian = (bytes: Uint8Array, at: number): number =>
  (bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24)) >>> 0;

function word(name: string, title: string, offset: number, display?: Display): ComputedField {
  const read: ComputedField['read'] = ({ bytes, start, end }, values) => {
    if (start + offset + 4 <= end) values.add(littleEndian(bytes, start + offset), start + offset, 4);
  };
  return computed(`pktap.${name}`, title, 'uint32', read, display);
}

function text(name: string, title: string, offset: number, width: number): ComputedField {
  return computed(`pktap.${name}`, title, 'string', ({ bytes, start, end }, values) => {
    const at = start + offset;
    if (at + width <= end)
      values.add(
        asBuffer(bytes)
          .toString('utf8', at, at + width)
          .split('\0', 1)[0],
        at,
        width,
      );
  });
}

function path({ packet, next }: Layer): string {
  const isUserLink = packet.frame.interface.linkType === LinkType.pktapOnMacos;
  return `${isUserLink ? 'user_dlt:' : ''}pktap${next ? ':pcap_pktdata' : ''}`;
}

export const pktap: Protocol = {
  name: 'pktap',
  title: 'PKTAP packet header',
  fields: [
    word('hdrlen', 'Header length', 0),
    word('rectype', 'Record type', RECORD_TYPE),
    word('dlt', 'DLT', DLT),
    text('ifname', 'Interface name', 12, 24),
    word('flags', 'Flags', 36, HEX),
    word('pid', 'Process ID', 52),
    text('cmdname', 'Command name', 56, 20),
    word('epid', 'Effective process ID', 84),
    text('ecmdname', 'Effective command name', 88, 20),
  ],
  claims: { linktype: [LinkType.pktap, LinkType.pktapOnMacos] },
  carries: ['linktype'],
  defersToTshark: true,
  path,
  alsoShows: () => ['user_dlt', 'pcap_pktdata'],

  decoder({ packet, id, table, undecoded }) {
    const links = table('linktype');
    return (bytes, start, end, wireEnd) => {
      const layer = packet.push(id, bytes, start, end);
      const length = start + 4 <= end ? littleEndian(bytes, start) : 0;
      const payload = start + length;
      if (length < LEAST_HEADER_BYTES || payload > wireEnd) {
        // Away from macOS, link type 149 is anybody's to use.
        undecoded(`${linkTypeName(packet.frame.interface.linkType)} without a PKTAP header`);
        return layer.endAt(start + 4);
      }
      if (payload > end) return true;
      layer.valueEnd = payload;
      if (littleEndian(bytes, start + RECORD_TYPE) !== PACKET) return true;
      const link = littleEndian(bytes, start + DLT);
      if (links.claimant(link) === NOBODY)
        undecoded(`${link in LINK_TYPES ? linkTypeName(link) : 'an unknown link type'} in PKTAP`);
      else links.pass(link, bytes, payload, end, wireEnd);
      return true;
    };
  },

  endsEarly: ({ bytes, start, end }) => end - start < LEAST_HEADER_BYTES || start + littleEndian(bytes, start) > end,

  describe({ bytes, start, end }, columns) {
    columns.protocol = 'PKTAP';
    if (start + 4 <= end) columns.info = `PKTAP, ${littleEndian(bytes, start)} byte header`;
  },
};
