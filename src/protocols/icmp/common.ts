// What ICMP and ICMPv6 share: checksums, quoted packets, and echoes with their requests and timestamps.
import { asBuffer, uint16, uint32 } from '../kit/bytes.ts';
import { rightChecksum } from '../kit/checked.ts';
import { derived, flag, forward, HEX, placed } from '../kit/declare.ts';
import { expert } from '../kit/expert.ts';
import type { Field, PlacedField } from '../kit/field.ts';
import { FlowTable, GENERATION } from '../kit/flow-table.ts';
import type { Layer, Packet } from '../kit/packet.ts';
import { Details } from '../kit/packet.ts';
import type { Plan } from '../kit/protocol.ts';
import { ChecksumStatus } from '../kit/registered-numbers.ts';
import { hexNumber } from '../kit/text.ts';
import { CHECKSUM_STATUS } from '../kit/value-strings.ts';

export const HEADER_BYTES = 8;
const CHECKSUM = 2;
/** How far from the frame's time a number may be and still be taken for the time of sending, in seconds. */
const CREDIBLE_SKEW = 24 * 3600;

interface Request {
  readonly frame: number;
  readonly time: bigint;
}

class Detail {
  checksumStatus: number | undefined;
  rightChecksum = 0;
  /** What this reply answers. */
  request: Request | undefined;
  isQuoted = false;
}

/** What differs between the two versions. */
export interface IcmpVersion {
  readonly name: string;
  readonly echoRequest: number;
  readonly echoReply: number;
  /** The EtherType of the packets that it quotes. */
  readonly quotedType: number;
  readonly badChecksumName: string;
  isError(type: number): boolean;
  /** The checksum of whatever is summed beside the message. */
  pseudoHeader(packet: Packet, length: number): number;
}

/** ping(8) starts its data with a struct timeval, in either width and byte order. */
function sendingTime({ bytes, start, end, packet }: Layer): { time: bigint; length: number } | undefined {
  const buffer = asBuffer(bytes);
  const at = start + HEADER_BYTES;
  for (const width of [8, 4]) {
    if (at + 2 * width > end) continue;
    for (const isLittle of [true, false]) {
      const word = (offset: number): number => (isLittle ? buffer.readUInt32LE(offset) : buffer.readUInt32BE(offset));
      const number = (offset: number): number =>
        width === 4 ? word(offset) : word(offset + (isLittle ? 0 : 4)) + 2 ** 32 * word(offset + (isLittle ? 4 : 0));
      const [seconds, microseconds] = [number(at), number(at + width)];
      if (microseconds < 1e6 && Math.abs(seconds - packet.frame.seconds) < CREDIBLE_SKEW) {
        return { time: BigInt(seconds) * 1_000_000_000n + BigInt(microseconds * 1000), length: 2 * width };
      }
    }
  }
  return undefined;
}

/** RFC 8335: what follows the identifier in an extended echo request, and in its reply. */
export function extendedEcho(name: string): [request: PlacedField[], reply: PlacedField[]] {
  const seq = placed(`${name}.ext.echo.seq`, 'Sequence Number', 'uint8', 6);
  const bit = (suffix: string, title: string, mask: number): PlacedField =>
    flag(`${name}.ext.echo.${suffix}`, title, 7, mask);
  return [
    [seq, bit('req.local', 'Local bit', 0x01)],
    [
      seq,
      placed(`${name}.ext.echo.rsp.state`, 'State', 'uint8', 7, { mask: 0xe0 }),
      bit('rsp.active', 'Active bit', 0x04),
      bit('rsp.ipv4', 'IPv4 bit', 0x02),
      bit('rsp.ipv6', 'IPv6 bit', 0x01),
    ],
  ];
}

/** The fields and the decoding that both versions have. */
export class IcmpCommon {
  readonly fields: readonly Field[];
  private readonly checked: readonly Field[];
  private readonly matched: readonly Field[];

  constructor(private readonly version: IcmpVersion) {
    const { name } = version;
    const sent = (layer: Layer): bigint | undefined => (this.isEcho(layer) ? sendingTime(layer)?.time : undefined);
    const status = derived<Detail>(
      `${name}.checksum.status`,
      'Checksum Status',
      'uint8',
      (detail) => detail.checksumStatus,
      CHECKSUM_STATUS,
    );
    this.checked = [
      status,
      expert(version.badChecksumName, 'Bad checksum', 'Warning', 'Checksum', (layer) => {
        const { checksumStatus, rightChecksum } = layer.detail as Detail;
        return checksumStatus === ChecksumStatus.bad && `Bad checksum [should be ${hexNumber(rightChecksum, 4)}]`;
      }),
    ];
    const isRequest = (layer: Layer): boolean => this.isEcho(layer) && layer.bytes[layer.start] === version.echoRequest;
    const answer = forward(`${name}.resp_in`, 'Response frame', (layer) =>
      isRequest(layer) && !(layer.detail as Detail).isQuoted ? layer.packet.frame.number : undefined,
    );
    const isUnanswered = (layer: Layer): boolean => {
      const { passNotes, frame } = layer.packet;
      if (!passNotes?.isComplete || !isRequest(layer) || (layer.detail as Detail).isQuoted) return false;
      return passNotes.recall(answer.name, frame.number) === undefined;
    };
    const unanswered = `No response seen to ${name === 'icmp' ? 'ICMP' : 'ICMPv6'} request`;
    this.matched = [
      answer,
      ...[
        derived(`${name}.no_resp`, 'No response seen', 'none', (_, layer) => (isUnanswered(layer) ? 1 : undefined)),
        expert(`${name}.resp_not_found`, unanswered, 'Warning', 'Sequence', isUnanswered),
      ].map((field) => ({ ...field, forward: true })),
      derived<Detail>(`${name}.resp_to`, 'Request frame', 'framenum', ({ request }) => request?.frame),
      derived<Detail>(`${name}.resptime`, 'Response time in milliseconds', 'double', ({ request }, { packet }) => {
        if (!request) return undefined;
        const elapsed = packet.frame.time - request.time;
        return Number(elapsed / 1_000_000_000n) * 1000 + Number(elapsed % 1_000_000_000n) / 1e6;
      }),
    ];
    this.fields = [
      placed(`${name}.code`, 'Code', 'uint8', 1),
      placed(`${name}.checksum`, 'Checksum', 'uint16', CHECKSUM, HEX),
      expert(
        `${name}.type.error`,
        'Type indicates an error',
        'Note',
        'Response',
        ({ bytes, start, end }) => start < end && version.isError(bytes[start]),
      ),
      ...this.checked,
      ...this.matched,
      derived(`${name}.data_time`, 'Timestamp from the echo data', 'absolute-time', (_, layer) => sent(layer)),
      derived(`${name}.data_time_relative`, 'Time since that timestamp', 'relative-time', (_, layer) => {
        const time = sent(layer);
        return time === undefined ? undefined : layer.packet.frame.time - time;
      }),
    ];
  }

  isEcho({ bytes, start, end }: Layer): boolean {
    const type = bytes[start];
    return start + HEADER_BYTES <= end && (type === this.version.echoRequest || type === this.version.echoReply);
  }

  /** Gives a function that pushes a message's layer and does all but follow a quoted packet. */
  opener(plan: Plan): (bytes: Uint8Array, start: number, end: number, wireEnd: number) => Layer {
    const { packet, id } = plan;
    const types = plan.table('ethertype');
    const details = new Details(() => new Detail());
    const checks = plan.wants(...this.checked);
    const match = plan.wants(...this.matched) ? this.matcher(plan) : undefined;
    return (bytes, start, end, wireEnd) => {
      const layer = packet.push(id, bytes, start, end);
      const detail = details.attach(layer);
      detail.checksumStatus = checks ? this.check(layer, detail, wireEnd) : undefined;
      detail.request = undefined;
      detail.isQuoted = packet.quoted;
      if (!this.isEcho(layer)) return layer;
      if (!packet.quoted) detail.request = match?.(layer);
      if (types.showsData) types.passAsData(bytes, start + HEADER_BYTES + (sendingTime(layer)?.length ?? 0), end);
      return layer;
    };
  }

  /** Gives a function that decodes the packet which a message quotes. */
  quoter({ packet, table }: Plan): (bytes: Uint8Array, start: number, end: number) => void {
    const types = table('ethertype');
    return (bytes, start, end) => {
      if (start >= end) return;
      const { quoted } = packet;
      packet.quoted = true;
      types.pass(this.version.quotedType, bytes, start, end, end);
      packet.quoted = quoted;
    };
  }

  private check({ bytes, start, end, packet }: Layer, detail: Detail, wireEnd: number): number | undefined {
    if (start + CHECKSUM + 2 > end) return undefined;
    if (end < wireEnd || packet.quoted || packet.fragmented) return ChecksumStatus.unverified;
    const pseudoHeader = this.version.pseudoHeader(packet, end - start);
    detail.rightChecksum = rightChecksum(pseudoHeader, bytes, start, start + CHECKSUM, end);
    return detail.rightChecksum % 0xffff === uint16(bytes, start + CHECKSUM) % 0xffff
      ? ChecksumStatus.good
      : ChecksumStatus.bad;
  }

  /** A reply answers the latest request between the same hosts with the same identifier, sequence number and data. */
  private matcher(plan: Plan): (layer: Layer) => Request | undefined {
    const { packet } = plan;
    const flows = new FlowTable(plan);
    const open: Map<number, Request>[] = [];
    return ({ bytes, start, index }) => {
      // A capture on `any` sees a tunnel's packets twice, and Wireshark keeps those inside UDP apart.
      const zone = Number(
        packet.layers.slice(0, index).some((layer) => packet.protocols[layer.protocol].name === 'udp'),
      );
      const flow = flows.find(packet.addresses, zone, zone);
      if (flows.isNew || (plan.forgets && open[flow].size > GENERATION)) open[flow] = new Map();
      // With the type's share taken out, the checksum stands for the data.
      const digest = (uint16(bytes, start + CHECKSUM) + (bytes[start] << 8)) % 0xffff;
      const key = digest * 2 ** 32 + uint32(bytes, start + 4);
      if (bytes[start] === this.version.echoRequest) {
        open[flow].set(key, { frame: packet.frame.number, time: packet.frame.time });
        return undefined;
      }
      const request = open[flow].get(key);
      open[flow].delete(key);
      if (request) packet.passNotes?.note(`${this.version.name}.resp_in`, request.frame, packet.frame.number);
      return request;
    };
  }

  /** The end of an echo's summary line. */
  describeEcho({ bytes, start }: Layer): string {
    return `id=${hexNumber(uint16(bytes, start + 4), 4)}, seq=${uint16(bytes, start + 6)}`;
  }
}
