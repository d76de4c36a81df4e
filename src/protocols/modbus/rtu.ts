// Modbus on a serial line: a unit, a request or response, and a CRC. Nothing in it says which of the two it is.
import type { BlindSpot } from '../kit/blind-spots.ts';
import { uint16 } from '../kit/bytes.ts';
import { conversationState } from '../kit/conversation.ts';
import { computed, derived, HEX, placed } from '../kit/declare.ts';
import { expert } from '../kit/expert.ts';
import type { Layer } from '../kit/packet.ts';
import type { Plan, Protocol } from '../kit/protocol.ts';
import { lazyDecoder, preference } from '../kit/protocol.ts';
import { ChecksumStatus } from '../kit/registered-numbers.ts';
import type { Decoder } from '../kit/table.ts';
import { ONE_MORE_SEGMENT } from '../kit/transport.ts';
import { CHECKSUM_STATUS } from '../kit/value-strings.ts';
import { hasGoodCrc, possibleEnds } from './message-ends.ts';
import { padded, pduPasser, Requests, summary } from './modbus.ts';
import { EXCEPTION } from './pdu.ts';

const CRC_BYTES = 2;
const SHORTEST_BYTES = 4;
const BROADCAST = 0;
/** Wireshark's default is off. But nothing else tells line noise from a message, and no hardware fills this sum in later. */
const VERIFIES = preference('mbrtu.crc_verification', 'Validate the CRC of Modbus RTU', true);

const DAMAGED: BlindSpot = {
  what: 'Modbus RTU with a bad CRC',
  protocols: ['modbus'],
  unless: /\.crc16/,
  isEvident: true,
  isInValues: true,
};

class Line {
  readonly requests = new Requests();
  /** The unit and function of the request that awaits its response, and the port that sent it. */
  open = -1;
  asker = -1;
}

function decoder(plan: Plan): Decoder {
  const { packet, id } = plan;
  const { transport } = packet;
  const lineOf = conversationState(plan, () => new Line());
  const passOn = pduPasser(plan);
  const verifies = plan.setting(VERIFIES);
  return (bytes, start, end, wireEnd) => {
    if (end - start < SHORTEST_BYTES && !transport.canWait) return false;
    const line = lineOf();
    for (let at = start; at < end; ) {
      const ends = end - at < SHORTEST_BYTES ? [at + SHORTEST_BYTES] : possibleEnds(bytes, at, end);
      const soundEnd = ends.find((each) => each <= end && hasGoodCrc(bytes, at, each));
      const isPartial = soundEnd === undefined && ends.some((each) => each > end);
      if (isPartial && transport.canWait) transport.waitFor(at, ONE_MORE_SEGMENT);
      if ((isPartial && transport.canWait) || end - at < SHORTEST_BYTES) break;
      // A frame can hold several messages, where the pause between them was not seen.
      const next = ends.includes(end) ? end : (soundEnd ?? end);
      const [fitsRequest, fitsResponse] = [ends[0] === next, ends[1] === next];
      const subject = uint16(bytes, at);
      // A write is answered by its echo, so only the turn tells. Without ports, all seems to come from one side.
      const isOtherSide = line.asker !== transport.sourcePort || transport.sourcePort === 0 || at > start;
      const isAwaited = line.open === subject && isOtherSide;
      const isResponse = bytes[at + 1] >= EXCEPTION || (fitsRequest === fitsResponse ? isAwaited : fitsResponse);
      line.open = isResponse || bytes[at] === BROADCAST ? -1 : subject;
      line.asker = transport.sourcePort;
      const isCut = next === end && end < wireEnd;
      const status = hasGoodCrc(bytes, at, next) ? ChecksumStatus.good : ChecksumStatus.bad;
      packet.push(id, bytes, at, next).detail = isCut ? undefined : verifies ? status : ChecksumStatus.unverified;
      if (verifies && !isCut && status === ChecksumStatus.bad) packet.blindSpots.note(DAMAGED);
      passOn(
        line.requests,
        bytes[at],
        isResponse,
        bytes,
        at + 1,
        isCut ? Math.min(end, wireEnd - CRC_BYTES) : next - CRC_BYTES,
      );
      at = next;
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
  decoder: lazyDecoder(decoder),
  describe(layer, columns) {
    const damage = layer.detail === ChecksumStatus.bad ? ' [Bad CRC]' : '';
    const text = summary(layer, `Unit: ${padded(layer.bytes[layer.start], 3)}`) + damage;
    columns.info = columns.protocol === TITLE ? `${columns.info}; ${text.trimStart()}` : text;
    columns.protocol = TITLE;
  },
};
