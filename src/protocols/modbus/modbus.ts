// The layer of a Modbus request or response, and how the two are paired.
import { lazy } from '../../support/lazy.ts';
import { uint16 } from '../kit/bytes.ts';
import { derived, forward, nameOf, walked } from '../kit/declare.ts';
import { Cursor, NO_OUTPUT, type Output } from '../kit/layout.ts';
import type { Layer } from '../kit/packet.ts';
import { type Plan, type Protocol, pushLayer } from '../kit/protocol.ts';
import { EXCEPTION, EXCEPTIONS, FUNCTIONS, type Pdu, pduLayout, type Request } from './pdu.ts';

const MAX_REQUESTS = 1024;

/** A frame can hold many requests. */
const placeOf = ({ packet, index }: Layer): number => packet.frame.number * 2 ** 20 + index;
const RESPONSE_IN = forward('modbus.response_in', 'Response in frame', placeOf);

/** The latest requests of a conversation, by their transaction, unit and function. */
export class Requests {
  private recent = new Map<number, Request>();
  private older: Map<number, Request> | undefined;

  add(key: number, request: Request): void {
    if (this.recent.size === MAX_REQUESTS) [this.older, this.recent] = [this.recent, new Map()];
    this.recent.set(key, request);
  }

  find(key: number): Request | undefined {
    return this.recent.get(key) ?? this.older?.get(key);
  }
}

/** Takes the bytes from the function code on. `address` is the carrier's transaction and unit as one number. */
type PassOn = (
  requests: Requests,
  address: number,
  isResponse: boolean,
  bytes: Uint8Array,
  start: number,
  end: number,
) => void;

export function pduPasser({ packet, table }: Plan): PassOn {
  const pdus = table('modbus');
  return (requests, address, isResponse, bytes, start, end) => {
    if (!pdus.wanted || start >= end || !pdus.offer(pdus.claimant('modbus'), bytes, start, end, end)) return;
    const key = address * EXCEPTION + (bytes[start] & ~EXCEPTION);
    const pdu: Pdu = { isResponse, request: isResponse ? requests.find(key) : undefined };
    const layer = packet.layers[packet.depth - 1];
    layer.detail = pdu;
    if (pdu.request?.place !== undefined) {
      packet.passNotes?.note(RESPONSE_IN.name, pdu.request.place, packet.frame.number);
      pdu.request.place = undefined;
    }
    if (isResponse) return;
    const [first, count] = start + 5 <= end ? [uint16(bytes, start + 1), uint16(bytes, start + 3)] : [0, 0];
    requests.add(key, { frame: packet.frame.number, place: placeOf(layer), time: packet.frame.time, first, count });
  };
}

function walk({ bytes, start, end, detail }: Layer, out: Output): Cursor<Pdu> {
  const cursor = new Cursor(bytes, start, end, out, detail as Pdu);
  pduLayout().read(cursor);
  return cursor;
}

/** Wireshark's columns of numbers. */
export const padded = (value: number, width: number): string => String(value).padStart(width);

/** The summary of a carrier's layer, whose own part is `address`, and of the PDU after it. */
export function summary({ next }: Layer, address: string): string {
  if (!next) return address;
  const { bytes, start, end, detail } = next;
  const code = bytes[start] & ~EXCEPTION;
  const kind = (detail as Pdu).isResponse ? 'Response' : '   Query';
  const text = `${kind}: ${address}, Func: ${padded(code, 3)}: ${nameOf(FUNCTIONS, code) ?? 'Unknown Function'}`;
  if (code === bytes[start]) return text;
  return `${text}. Exception returned (${(start + 1 < end && nameOf(EXCEPTIONS, bytes[start + 1])) || 'Unknown'})`;
}

const allFields = lazy(() => [
  ...walked(pduLayout().fields, walk),
  RESPONSE_IN,
  derived<Pdu>('modbus.request_frame', 'Request Frame', 'framenum', ({ request }) => request?.frame),
  derived<Pdu>(
    'modbus.response_time',
    'Time from request',
    'relative-time',
    ({ request }, { packet }) => request && packet.frame.time - request.time,
  ),
]);

export const modbus: Protocol = {
  name: 'modbus',
  title: 'Modbus',
  hasLazyFields: true,
  get fields() {
    return allFields();
  },
  claims: { modbus: ['modbus'] },
  decoder: pushLayer,
  endsEarly: (layer) => walk(layer, NO_OUTPUT).broken,
};
