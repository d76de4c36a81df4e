// Modbus on a serial line: a unit, a request or response, and a CRC. Nothing in it says which of the two it is.
import type { BlindSpot } from '../kit/blind-spots.ts';
import { uint16 } from '../kit/bytes.ts';
import { conversationState } from '../kit/conversation.ts';
import { computed, derived, HEX, placed } from '../kit/declare.ts';
import { expert } from '../kit/expert.ts';
import type { Layer } from '../kit/packet.ts';
import type { Plan, Protocol } from '../kit/protocol.ts';
import { preference } from '../kit/protocol.ts';
import { ChecksumStatus } from '../kit/registered-numbers.ts';
import type { Decoder } from '../kit/table.ts';
import { ONE_MORE_SEGMENT } from '../kit/transport.ts';
import { CHECKSUM_STATUS } from '../kit/value-strings.ts';
import { FEW_STRAYS, findMessage, SHORTEST_BYTES } from './message-ends.ts';
import { padded, pduPasser, Requests, summary } from './modbus.ts';
import { Turns } from './turns.ts';

const CRC_BYTES = 2;
/** Wireshark's default is off. But nothing else tells line noise from a message, and no hardware fills this sum in later. */
const VERIFIES = preference('mbrtu.crc_verification', 'Validate the CRC of Modbus RTU', true);

const DAMAGED: BlindSpot = {
  what: 'Modbus RTU with a bad CRC',
  protocols: ['modbus'],
  unless: /\.crc16/,
  isEvident: true,
  isInValues: true,
};

function decoder(plan: Plan): Decoder {
  const { packet, id } = plan;
  const { transport } = packet;
  const lineOf = conversationState(plan, () => ({ requests: new Requests(), turns: new Turns() }));
  const passOn = pduPasser(plan);
  const verifies = plan.setting(VERIFIES);

  const take = (bytes: Uint8Array, start: number, end: number, wireEnd: number, isSound: boolean, follows: boolean) => {
    const { requests, turns } = lineOf();
    const role = turns.take(bytes.subarray(start, end), transport.sourcePort, isSound, follows);
    const status = !verifies ? ChecksumStatus.unverified : isSound ? ChecksumStatus.good : ChecksumStatus.bad;
    const layer = packet.push(id, bytes, start, end);
    layer.detail = end < wireEnd ? undefined : status;
    if (layer.detail === ChecksumStatus.bad) packet.blindSpots.note(DAMAGED);
    if (role === 'echo') return;
    passOn(requests, bytes[start], role === 'response', bytes, start + 1, Math.min(end, wireEnd - CRC_BYTES));
  };

  // A frame can hold several messages and stray bytes, where the pauses between them were not seen.
  return (bytes, start, end, wireEnd) => {
    if (end - start < SHORTEST_BYTES && !transport.canWait) return false;
    for (let at = start; at < end; ) {
      const { request } = lineOf().turns;
      const found = findMessage(bytes, at, end, { isFinal: true, request });
      if (transport.canWait && found?.start !== at && found?.end !== end) {
        const next = findMessage(bytes, at, end, { isFinal: false, request, lastStart: at + FEW_STRAYS });
        if (next && next.end === undefined) {
          transport.waitFor(at, ONE_MORE_SEGMENT);
          break;
        }
      }
      const stop = found?.start ?? end;
      if (stop - at >= SHORTEST_BYTES) take(bytes, at, stop, found ? stop : wireEnd, false, at > start);
      if (found?.end === undefined) break;
      take(bytes, stop, found.end, found.end, true, at > start);
      at = found.end;
    }
    return true;
  };
}

const TITLE = 'Modbus RTU';

export const modbusRtu: Protocol = {
  name: 'mbrtu',
  title: TITLE,
  fields: [
    placed('mbrtu.unit_id', 'Unit ID', 'uint8', 0),
    computed(
      'mbrtu.crc16',
      'CRC-16',
      'uint16',
      ({ bytes, end, detail }, values) => {
        if (detail !== undefined) values.add(uint16(bytes, end - CRC_BYTES), end - CRC_BYTES, CRC_BYTES);
      },
      HEX,
    ),
    derived<number | undefined>('mbrtu.crc16.status', 'CRC-16 Status', 'uint8', (status) => status, CHECKSUM_STATUS),
    expert(
      'mbrtu.crc16.incorrect',
      'Incorrect CRC',
      'Warning',
      'Checksum',
      ({ detail }: Layer) => detail === ChecksumStatus.bad,
    ),
  ],
  // It has no port, but gateways pass it over the network as it is, and `-d` can say where.
  claims: { exported: ['mbrtu'], 'tcp.port': [], 'udp.port': [] },
  carries: ['modbus'],
  preferences: [VERIFIES],
  decoder,
  describe(layer, columns) {
    const damage = layer.detail === ChecksumStatus.bad ? ' [Bad CRC]' : '';
    const unit = `Unit: ${padded(layer.bytes[layer.start], 3)}`;
    const text = (layer.next?.start === layer.start + 1 ? summary(layer, unit) : `    Echo: ${unit}`) + damage;
    columns.info = columns.protocol === TITLE ? `${columns.info}; ${text.trimStart()}` : text;
    columns.protocol = TITLE;
  },
};
