// TCP's summary line, in the form that Wireshark's users read at a glance.
import { uint16, uint32 } from '../kit/bytes.ts';
import type { Layer } from '../kit/packet.ts';
import { payloadLength, relativeAck, relativeSeq, scaledWindow } from './fields.ts';
import { forEachOption } from './options.ts';
import { ACK, Finding, Option, type Segment } from './segment.ts';

const FLAG_NAMES = ['FIN', 'SYN', 'RST', 'PSH', 'ACK', 'URG', 'ECE', 'CWR'];

const LABELS: Readonly<Record<keyof typeof Finding, string>> = {
  retransmission: 'Retransmission',
  fastRetransmission: 'Fast Retransmission',
  spuriousRetransmission: 'Spurious Retransmission',
  outOfOrder: 'Out-Of-Order',
  reusedPorts: 'Port numbers reused',
  lostSegment: 'Previous segment not captured',
  ackLostSegment: 'ACKed unseen segment',
  windowUpdate: 'Window Update',
  windowFull: 'Window Full',
  keepAlive: 'Keep-Alive',
  keepAliveAck: 'Keep-Alive ACK',
  duplicateAck: 'Dup ACK',
  zeroWindow: 'ZeroWindow',
  zeroWindowProbe: 'ZeroWindowProbe',
  zeroWindowProbeAck: 'ZeroWindowProbeAck',
};

function findingLabels({ findings, duplicateOf, duplicateNumber }: Segment): string[] {
  if (findings === 0) return [];
  const names = (Object.keys(LABELS) as (keyof typeof Finding)[]).filter((name) => findings & Finding[name]);
  return names.map(
    (name) => `[TCP ${LABELS[name]}${name === 'duplicateAck' ? ` ${duplicateOf}#${duplicateNumber}` : ''}]`,
  );
}

function optionLabels(layer: Layer, { ackBase, sackEdges, sackCount, offeredShift }: Segment): string[] {
  const { bytes } = layer;
  const labels: string[] = [];
  forEachOption(layer, (at, end) => {
    const kind = bytes[at];
    if (end > layer.end) return;
    if (kind === Option.mss && end - at === 4) labels.push(`MSS=${uint16(bytes, at + 2)}`);
    if (kind === Option.windowScale && end - at === 3) labels.push(`WS=${1 << offeredShift}`);
    if (kind === Option.sackPermitted) labels.push('SACK_PERM');
    if (kind === Option.timestamps && end - at === 10) {
      labels.push(`TSval=${uint32(bytes, at + 2)} TSecr=${uint32(bytes, at + 6)}`);
    }
  });
  const edges = sackEdges
    .slice(0, sackCount)
    .map((edge, index) => `${index % 2 ? 'SRE' : 'SLE'}=${(edge - ackBase) >>> 0}`);
  return [...labels, ...edges];
}

export function summary(layer: Layer): string {
  const { bytes, start, end } = layer;
  const segment = layer.detail as Segment | undefined;
  const ports = start + 4 <= end ? `${uint16(bytes, start)} → ${uint16(bytes, start + 2)}` : '';
  if (!segment) return `${ports} [Malformed or cut short]`.trimStart();
  const length = payloadLength(layer);
  return [
    ...findingLabels(segment),
    ports,
    `[${FLAG_NAMES.filter((_, bit) => segment.flags & (1 << bit)).join(', ') || '<None>'}]`,
    `Seq=${relativeSeq(segment)}`,
    ...(segment.flags & ACK ? [`Ack=${relativeAck(segment)}`] : []),
    `Win=${scaledWindow(segment)}`,
    ...(length === undefined ? [] : [`Len=${length}`]),
    ...optionLabels(layer, segment),
  ].join(' ');
}
