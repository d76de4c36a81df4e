// TCP's summary line, in the form that Wireshark's users read at a glance.

import { Phrase, Phrases, phrasesOf, type TextWriter } from '../../support/text-writer.ts';
import { viewOf } from '../../support/views.ts';
import { optionEnd } from '../ip/option-list.ts';
import { uint16 } from '../kit/bytes.ts';
import { writePorts } from '../kit/columns.ts';
import type { Layer } from '../kit/packet.ts';
import { payloadLength, relativeAck, relativeSeq, scaledWindow } from './fields.ts';
import { ACK, Finding, HEADER_BYTES, headerBytes, Option, type Segment } from './segment.ts';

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
const FINDINGS = Object.entries(LABELS).map(([name, label]) => {
  const bit = Finding[name as keyof typeof Finding];
  return { bit, label: new Phrase(`[TCP ${label}${bit === Finding.duplicateAck ? '' : ']'} `) };
});

const [ACK_IS, WINDOW_IS, LENGTH_IS, HASH, CLOSING] = phrasesOf(' Ack=', ' Win=', ' Len=', '#', '] ');
const [TSVAL_IS, TSECR_IS, MSS_IS, SCALE_IS] = phrasesOf(' TSval=', ' TSecr=', ' MSS=', ' WS=');
const [SACK_PERMITTED, LEFT_EDGE_IS, RIGHT_EDGE_IS] = phrasesOf(' SACK_PERM', ' SLE=', ' SRE=');
const FLAGS_AND_SEQ_IS = new Phrases(
  (flags) => ` [${FLAG_NAMES.filter((_, bit) => flags & (1 << bit)).join(', ') || '<None>'}] Seq=`,
);

function writeFindings(out: TextWriter, { findings, duplicateOf, duplicateNumber }: Segment): void {
  for (const { bit, label } of FINDINGS) {
    if (!(findings & bit)) continue;
    out.phrase(label);
    if (bit !== Finding.duplicateAck) continue;
    out.uint(duplicateOf);
    out.labelled(HASH, duplicateNumber);
    out.phrase(CLOSING);
  }
}

function writeTimestamps(out: TextWriter, bytes: Uint8Array, option: number): void {
  const view = viewOf(bytes);
  out.labelled(TSVAL_IS, view.getInt32(option + 2));
  out.labelled(TSECR_IS, view.getInt32(option + 6));
}

function writeOptions(out: TextWriter, { bytes, start, end }: Layer, segment: Segment): void {
  const stop = Math.min(start + headerBytes(bytes, start), end);
  for (let at = start + HEADER_BYTES; at < stop; ) {
    const next = optionEnd(bytes, at, stop);
    if (next < 0) break;
    const kind = bytes[at];
    if (kind === Option.timestamps && next - at === 10) writeTimestamps(out, bytes, at);
    else if (kind === Option.mss && next - at === 4) out.labelled(MSS_IS, uint16(bytes, at + 2));
    else if (kind === Option.windowScale && next - at === 3) out.labelled(SCALE_IS, 1 << segment.offeredShift);
    else if (kind === Option.sackPermitted) out.phrase(SACK_PERMITTED);
    at = next;
  }
  for (let index = 0; index < segment.sackCount; index++)
    out.labelled(index % 2 ? RIGHT_EDGE_IS : LEFT_EDGE_IS, segment.sackEdges[index] - segment.ackBase);
}

export function writeSummary(out: TextWriter, layer: Layer): void {
  const segment = layer.detail as Segment | undefined;
  if (segment?.findings) writeFindings(out, segment);
  writePorts(out, layer);
  if (!segment) {
    out.text(' [Malformed or cut short]');
    return;
  }
  out.labelled(FLAGS_AND_SEQ_IS.of(segment.flags & 0xff), relativeSeq(segment));
  if (segment.flags & ACK) out.labelled(ACK_IS, relativeAck(segment));
  out.labelled(WINDOW_IS, scaledWindow(segment));
  const length = payloadLength(layer);
  if (length !== undefined) out.labelled(LENGTH_IS, length);
  if (segment.hasOnlyTimestamps) writeTimestamps(out, layer.bytes, layer.start + HEADER_BYTES + 2);
  else writeOptions(out, layer, segment);
}
