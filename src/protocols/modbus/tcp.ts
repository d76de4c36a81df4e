// Modbus over TCP, and over UDP with the same header.
import { uint16 } from '../kit/bytes.ts';
import { conversationState } from '../kit/conversation.ts';
import { placed } from '../kit/declare.ts';
import type { Plan, Protocol } from '../kit/protocol.ts';
import type { Decoder } from '../kit/table.ts';
import { ONE_MORE_SEGMENT } from '../kit/transport.ts';
import { padded, pduPasser, Requests, summary } from './modbus.ts';
import { EXCEPTION } from './pdu.ts';

const PORT = 502;
const [PROTOCOL, LENGTH, UNIT, HEADER_BYTES] = [2, 4, 6, 7];

const FIELDS = [
  placed('mbtcp.trans_id', 'Transaction Identifier', 'uint16', 0),
  placed('mbtcp.prot_id', 'Protocol Identifier', 'uint16', PROTOCOL),
  placed('mbtcp.len', 'Length', 'uint16', LENGTH),
  placed('mbtcp.unit_id', 'Unit Identifier', 'uint8', UNIT),
];

const isHeader = (bytes: Uint8Array, at: number): boolean =>
  uint16(bytes, at + PROTOCOL) === 0 && uint16(bytes, at + LENGTH) >= 2;

function decoder(plan: Plan): Decoder {
  const { packet, id } = plan;
  const { transport } = packet;
  const serverPorts = new Set([PORT, ...plan.assignedKeys]);
  const requestsOf = conversationState(plan, () => new Requests());
  const passOn = pduPasser(plan);
  return (bytes, start, end) => {
    for (let at = start; at < end; ) {
      const hasHeader = end - at > HEADER_BYTES;
      if (hasHeader ? !isHeader(bytes, at) : !transport.canWait) return at > start;
      const next = hasHeader ? at + UNIT + uint16(bytes, at + LENGTH) : Number.POSITIVE_INFINITY;
      if (next > end && transport.canWait) {
        transport.waitFor(at, hasHeader ? next - end : ONE_MORE_SEGMENT);
        break;
      }
      const pdu = at + HEADER_BYTES;
      const isResponse = bytes[pdu] >= EXCEPTION || !serverPorts.has(transport.destinationPort);
      packet.push(id, bytes, at, Math.min(next, end));
      passOn(requestsOf(), uint16(bytes, at) * 256 + bytes[at + UNIT], isResponse, bytes, pdu, Math.min(next, end));
      at = next;
    }
    return true;
  };
}

function over(transport: 'tcp' | 'udp'): Protocol {
  const title = `Modbus/${transport.toUpperCase()}`;
  return {
    name: `mb${transport}`,
    title,
    fields: FIELDS,
    claims: { [`${transport}.port`]: [PORT] },
    carries: ['modbus'],
    decoder,
    describe(layer, columns) {
      const { bytes, start } = layer;
      const text = summary(layer, `Trans: ${padded(uint16(bytes, start), 5)}; Unit: ${padded(bytes[start + UNIT], 3)}`);
      columns.info = columns.protocol === title ? `${columns.info}; ${text.trimStart()}` : text;
      columns.protocol = title;
    },
  };
}

export const [modbusTcp, modbusUdp] = [over('tcp'), over('udp')];
