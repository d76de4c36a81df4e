// DNS, and the two protocols that share its format and its fields: mDNS and LLMNR.
import { foreignName } from '../foreign/foreign.ts';
import { uint16 } from '../kit/bytes.ts';
import { conversationState } from '../kit/conversation.ts';
import { computed, derived, forward, walked } from '../kit/declare.ts';
import { expert } from '../kit/expert.ts';
import type { ComputedField, FieldType, Value } from '../kit/field.ts';
import { FlowTable } from '../kit/flow-table.ts';
import { Cursor, NO_OUTPUT, type Output, type Part } from '../kit/layout.ts';
import { Addresses, Details, type Layer } from '../kit/packet.ts';
import type { Columns, Plan, Protocol } from '../kit/protocol.ts';
import { type Decoder, keySet } from '../kit/table.ts';
import { findByte } from '../kit/text.ts';
import { duration } from '../kit/time.ts';
import { ONE_MORE_SEGMENT, type Transport } from '../kit/transport.ts';
import { RecordType } from './data.ts';
import { type Dialect, HEADER, HEADER_BYTES, type MessageContext, opcodeOf, RESPONSE, SECTIONS } from './message.ts';
import { writeSummary } from './summary.ts';
import { OpenQueries, Relation, Transactions } from './transactions.ts';

const Port = { dns: 53, mdns: 5353, llmnr: 5355 } as const;
const LENGTH_BYTES = 2;
/** With less than its ID and flags, a message has no layer. */
const SHORTEST_MESSAGE = 4;

class Message extends Relation implements MessageContext {
  dialect: Dialect = 'dns';
  origin = 0;
  flags = 0;
}

function walk(part: Part<MessageContext>, { bytes, end, detail }: Layer, out: Output): Cursor<MessageContext> {
  const message = detail as Message;
  const cursor = new Cursor<MessageContext>(bytes, message.origin, end, out, message);
  part.read(cursor);
  return cursor;
}

const endsEarly = (layer: Layer): boolean => walk(SECTIONS, layer, NO_OUTPUT).broken;

/** Wireshark relates a message to others only if it could read all of it. */
function related(
  name: string,
  title: string,
  type: FieldType,
  value: (message: Message) => Value | undefined,
): ComputedField {
  return derived<Message>(name, title, type, (message, layer) => {
    const found = value(message);
    return found === undefined || endsEarly(layer) ? undefined : found;
  });
}

const transactionKey = (frame: number, id: number): number => frame * 0x10000 + id;

function queryKey({ bytes, detail, packet }: Layer): number | undefined {
  const { flags, origin } = detail as Message;
  return flags & RESPONSE ? undefined : transactionKey(packet.frame.number, uint16(bytes, origin));
}

const RESPONSE_IN = forward('dns.response_in', 'Response in', queryKey);

const RELATION_FIELDS = [
  RESPONSE_IN,
  related('dns.response_to', 'Request in', 'framenum', ({ responseTo }) => responseTo || undefined),
  related('dns.time', 'Time since the query', 'relative-time', ({ responseTo, time }) =>
    responseTo ? duration(time) : undefined,
  ),
  related('dns.retransmission', 'Retransmission', 'boolean', ({ repeatsQuery, repeatsResponse }) =>
    repeatsQuery || repeatsResponse ? 1 : undefined,
  ),
  related(
    'dns.retransmit_request_in',
    'Original request in',
    'framenum',
    ({ repeatsQuery }) => repeatsQuery || undefined,
  ),
  related(
    'dns.retransmit_response_in',
    'Original response in',
    'framenum',
    ({ repeatsResponse }) => repeatsResponse || undefined,
  ),
  ...(
    [
      ['request', 'query', 'repeatsQuery'],
      ['response', 'response', 'repeatsResponse'],
    ] as const
  ).map(([name, noun, key]) =>
    expert(`dns.retransmit_${name}`, `DNS ${noun} retransmission`, 'Warning', 'Protocol', (layer) => {
      const original = (layer.detail as Message)[key];
      return original > 0 && !endsEarly(layer) && `DNS ${noun} retransmission. Original ${name} in frame ${original}`;
    }),
  ),
  {
    ...expert('dns.response_missing', 'DNS response missing', 'Warning', 'Protocol', (layer) => {
      const { passNotes } = layer.packet;
      const key = queryKey(layer);
      if (!passNotes?.isComplete || key === undefined || (layer.detail as Message).repeatsQuery) return false;
      return passNotes.recall(RESPONSE_IN.name, key) === undefined && !endsEarly(layer);
    }),
    forward: true,
  },
  related('dns.unsolicited', 'Unsolicited', 'boolean', ({ flags, responseTo, repeatsResponse }) =>
    flags & RESPONSE && !responseTo && !repeatsResponse ? 1 : undefined,
  ),
];

const FIELDS = [
  computed('dns.length', 'Length', 'uint16', ({ bytes, start, detail }, values) => {
    if ((detail as Message).origin > start) values.add(uint16(bytes, start), start, LENGTH_BYTES);
  }),
  ...[HEADER, SECTIONS].flatMap((part) => walked(part.fields, (layer, out) => walk(part, layer, out))),
  ...RELATION_FIELDS,
];

function asksForTransfer(bytes: Uint8Array, origin: number, end: number): boolean {
  const typeAt = findByte(bytes, 0, origin + HEADER_BYTES, end) + 1;
  const type = typeAt + 2 <= end ? uint16(bytes, typeAt) : 0;
  return type === RecordType.axfr || type === RecordType.ixfr;
}

/** An LLMNR query goes to a group and is answered by any member, so only the asker's socket is the same in both. */
function askerState(plan: Plan, create: () => Transactions): (isResponse: boolean) => Transactions {
  const { addresses, transport } = plan.packet;
  const [flows, asker] = [new FlowTable(plan), new Addresses()];
  const states: Transactions[] = [];
  return (isResponse) => {
    const [at, port] = isResponse
      ? [addresses.destination, transport.destinationPort]
      : [addresses.source, transport.sourcePort];
    asker.set(addresses.bytes, at, at, addresses.width);
    const flow = flows.find(asker, port, port);
    if (flows.isNew) states[flow] = create();
    return states[flow];
  };
}

/** Decodes the one message at `origin`, in a layer from `start`. */
type MessageDecoder = (bytes: Uint8Array, start: number, origin: number, end: number) => void;

function messageDecoder(plan: Plan, dialect: Dialect): MessageDecoder {
  const { packet, id } = plan;
  const details = new Details(() => new Message());
  const open = dialect === 'dns' ? new OpenQueries(plan) : undefined;
  const create = (): Transactions => new Transactions(packet.frame.seconds, open);
  const inConversation = conversationState(plan, create);
  const ofAsker = dialect === 'llmnr' ? askerState(plan, create) : undefined;
  const relates = plan.wants(...RELATION_FIELDS);
  return (bytes, start, origin, end) => {
    if (end - origin < SHORTEST_MESSAGE) return;
    const message = details.attach(packet.push(id, bytes, start, end));
    message.dialect = dialect;
    message.origin = origin;
    message.flags = uint16(bytes, origin + 2);
    message.clear();
    if (!relates || packet.quoted) return;
    const transactions = ofAsker?.((message.flags & RESPONSE) !== 0) ?? inConversation();
    if (message.flags & RESPONSE) transactions.response(uint16(bytes, origin), packet.frame, message);
    else {
      const isTransfer = packet.transport.isStream && asksForTransfer(bytes, origin, end);
      transactions.query(uint16(bytes, origin), packet.frame, isTransfer, message);
    }
    if (message.responseTo) {
      packet.passNotes?.note(
        RESPONSE_IN.name,
        transactionKey(message.responseTo, uint16(bytes, origin)),
        packet.frame.number,
      );
    }
  };
}

/** Over TCP, each message follows its length. */
function decodeStream(
  transport: Transport,
  decode: MessageDecoder,
  bytes: Uint8Array,
  start: number,
  end: number,
): void {
  for (let at = start; at < end; ) {
    const hasLength = end - at >= LENGTH_BYTES;
    const next = at + LENGTH_BYTES + (hasLength ? uint16(bytes, at) : 0);
    if (next > end && transport.canWait) {
      transport.waitFor(at, hasLength ? next - end : ONE_MORE_SEGMENT);
      return;
    }
    decode(bytes, at, at + LENGTH_BYTES, Math.min(next, end));
    at = next;
  }
}

/** A standard query or response, with likely counts and the room for them. */
function looksLikeDns(bytes: Uint8Array, start: number, end: number, wireEnd: number): boolean {
  if (end - start < HEADER_BYTES || opcodeOf(uint16(bytes, start + 2)) !== 0 || uint16(bytes, start + 4) > 1)
    return false;
  const questions = uint16(bytes, start + 4);
  const answers = uint16(bytes, start + 6);
  const authorities = uint16(bytes, start + 8);
  const additions = uint16(bytes, start + 10);
  const [mostAnswers, mostAuthorities] = uint16(bytes, start + 2) & RESPONSE ? [100, 10] : [0, 0];
  if (questions + answers === 0 || answers > mostAnswers || authorities > mostAuthorities || additions > 10)
    return false;
  return HEADER_BYTES + 6 * questions + 11 * (answers + authorities + additions) <= wireEnd - start;
}

function dnsDecoder(plan: Plan): Decoder {
  const { transport } = plan.packet;
  const decode = messageDecoder(plan, 'dns');
  const ports = keySet([Port.dns, ...plan.assignedKeys]);
  return (bytes, start, end, wireEnd) => {
    const { isStream, sourcePort, destinationPort } = transport;
    if (isStream) decodeStream(transport, decode, bytes, start, end);
    else if (ports[sourcePort] | ports[destinationPort]) decode(bytes, start, start, end);
    else if (!looksLikeDns(bytes, start, end, wireEnd)) return false;
    // NetBIOS names, for one, look much the same.
    else if (foreignName('udp.port', sourcePort) ?? foreignName('udp.port', destinationPort)) return false;
    else decode(bytes, start, start, end);
    return true;
  };
}

const datagramDecoder =
  (dialect: Dialect) =>
  (plan: Plan): Decoder => {
    const decode = messageDecoder(plan, dialect);
    return (bytes, start, end) => {
      decode(bytes, start, start, end);
      return true;
    };
  };

const COLUMNS: Readonly<Record<Dialect, string>> = { dns: 'DNS', mdns: 'MDNS', llmnr: 'LLMNR' };

function describe(layer: Layer, columns: Columns): void {
  columns.protocol = COLUMNS[(layer.detail as Message).dialect];
  columns.deferInfo(writeSummary, layer);
}

export const dns: Protocol = {
  name: 'dns',
  title: 'Domain Name System',
  fields: FIELDS,
  claims: { 'udp.port': [Port.dns], 'tcp.port': [Port.dns, Port.mdns] },
  guessesIn: ['udp.port'],
  decoder: dnsDecoder,
  endsEarly,
  describe,
};

export const mdns: Protocol = {
  name: 'mdns',
  title: 'Multicast Domain Name System',
  fields: FIELDS,
  claims: { 'udp.port': [Port.mdns] },
  decoder: datagramDecoder('mdns'),
  endsEarly,
  describe,
};

export const llmnr: Protocol = {
  name: 'llmnr',
  title: 'Link-local Multicast Name Resolution',
  fields: FIELDS,
  claims: { 'udp.port': [Port.llmnr] },
  decoder: datagramDecoder('llmnr'),
  endsEarly,
  describe,
};
