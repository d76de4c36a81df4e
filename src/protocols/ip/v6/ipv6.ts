// RFC 8200.

import { uint16 } from '../../kit/bytes.ts';
import type { InfoWriter } from '../../kit/columns.ts';
import { derived, HEX, nameOf, placed } from '../../kit/declare.ts';
import { expert } from '../../kit/expert.ts';
import type { Field } from '../../kit/field.ts';
import { FlowTable } from '../../kit/flow-table.ts';
import type { Plan, Protocol } from '../../kit/protocol.ts';
import { EtherType, IpProtocol } from '../../kit/registered-numbers.ts';
import type { Decoder } from '../../kit/table.ts';
import { DSCP_NAMES, ECN_NAMES, IP_PROTOCOLS } from '../../kit/value-strings.ts';
import { hostField } from '../host-field.ts';
import { ipVersion } from '../v4/ipv4.ts';
import { followChain, isExtension, jumboLength } from './chain.ts';

const HEADER_BYTES = 40;
const [LENGTH, NEXT_HEADER, SOURCE, DESTINATION] = [4, 6, 8, 24];

function addressFields(name: string, host: string, title: string, offsets: number[]): Field[] {
  const address = placed(name, `${title} Address`, 'ipv6', offsets);
  return [address, hostField(host, `${title} Host`, address)];
}

const stream = derived<number | undefined>('ipv6.stream', 'Stream index', 'uint32', (index) => index);

function decoder(plan: Plan): Decoder {
  const { packet, id } = plan;
  const { addresses } = packet;
  const protocols = plan.table('ip.proto');
  const streams = plan.wants(stream) ? new FlowTable(plan) : undefined;
  return (bytes, start, capturedEnd, carrierEnd) => {
    const layer = packet.push(id, bytes, start, capturedEnd);
    const payload = start + HEADER_BYTES;
    layer.detail = undefined;
    layer.wireEnd = carrierEnd;
    layer.isPartial = packet.quoted;
    if (start < capturedEnd && bytes[start] >> 4 !== 6) return layer.endAt(start + 1);
    if (payload > capturedEnd) return true;
    const next = bytes[start + NEXT_HEADER];
    let length = uint16(bytes, start + LENGTH);
    // A length of 0 means a jumbogram, or segmentation offload.
    if (length === 0 && next === IpProtocol.hopByHop) length = jumboLength(bytes, payload, capturedEnd);
    else if (length === 0 && next === IpProtocol.tcp) length = carrierEnd - payload;
    const wireEnd = Math.min(payload + length, carrierEnd);
    const end = Math.min(wireEnd, capturedEnd);
    layer.end = end;
    layer.valueEnd = payload;
    addresses.set(bytes, start + SOURCE, start + DESTINATION, 16);
    if (streams) layer.detail = streams.numberOf(streams.find(addresses, 0, 0));
    if (isExtension(next)) layer.valueEnd = followChain(next, bytes, payload, end, addresses);
    if (payload < wireEnd) protocols.pass(next, bytes, payload, end, wireEnd);
    return true;
  };
}

const writeSummary: InfoWriter = (out, { bytes, start }) => {
  const next = bytes[start + NEXT_HEADER];
  out.text(`${nameOf(IP_PROTOCOLS, next) ?? 'Unknown'} (${next})`);
};

export const ipv6: Protocol = {
  name: 'ipv6',
  title: 'Internet Protocol Version 6',
  fields: [
    ipVersion,
    placed('ipv6.version', 'Version', 'uint8', 0, { mask: 0xf0 }),
    placed('ipv6.tclass', 'Traffic Class', 'uint32', 0, { ...HEX, mask: 0x0ff00000 }),
    placed('ipv6.tclass.dscp', 'Differentiated Services Codepoint', 'uint32', 0, { ...DSCP_NAMES, mask: 0x0fc00000 }),
    placed('ipv6.tclass.ecn', 'Explicit Congestion Notification', 'uint32', 0, { ...ECN_NAMES, mask: 0x00300000 }),
    placed('ipv6.flow', 'Flow Label', 'uint24', 1, { ...HEX, mask: 0x0fffff }),
    placed('ipv6.plen', 'Payload Length', 'uint16', LENGTH),
    placed('ipv6.nxt', 'Next Header', 'uint8', NEXT_HEADER, IP_PROTOCOLS),
    placed('ipv6.hlim', 'Hop Limit', 'uint8', 7),
    ...addressFields('ipv6.src', 'ipv6.src_host', 'Source', [SOURCE]),
    ...addressFields('ipv6.dst', 'ipv6.dst_host', 'Destination', [DESTINATION]),
    ...addressFields('ipv6.addr', 'ipv6.host', 'Source or Destination', [SOURCE, DESTINATION]),
    stream,
    expert(
      'ipv6.bogus_ipv6_version',
      'Bogus IP version',
      'Error',
      'Malformed',
      ({ bytes, start, end }) => start < end && bytes[start] >> 4 !== 6,
    ),
    expert(
      'ipv6.plen_exceeds_framing',
      'IPv6 payload length does not match expected framing length',
      'Warning',
      'Protocol',
      ({ bytes, start, end, wireEnd, isPartial }) =>
        start + HEADER_BYTES <= end &&
        !isPartial &&
        start + HEADER_BYTES + uint16(bytes, start + LENGTH) > wireEnd &&
        `IPv6 payload length exceeds framing length (${wireEnd - start - HEADER_BYTES} bytes)`,
    ),
  ],
  claims: { ethertype: [EtherType.ipv6], 'ip.proto': [IpProtocol.ipv6], exported: ['ipv6'] },

  carries: ['ip.proto'],
  decoder,
  endsEarly: ({ bytes, start, end }) => bytes[start] >> 4 === 6 && start + HEADER_BYTES > end,

  describe(layer, columns) {
    const { bytes, start, end } = layer;
    columns.protocol = 'IPv6';
    columns.info = 'Malformed or cut short';
    if (start + HEADER_BYTES > end) return;
    columns.setAddresses(bytes, start + SOURCE, start + DESTINATION, 16);
    columns.deferInfo(writeSummary, layer);
  },
};
