// TCP's summary line, in the form that Wireshark's users read at a glance.
import { Phrase, type TextWriter } from '../../support/text-writer.ts';
import { optionEnd } from '../ip/option-list.ts';
import { uint16, uint32 } from '../kit/bytes.ts';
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
const FINDINGS = Object.entries(LABELS).map(([name, label]) => ({ bit: Finding[name as keyof typeof Finding], label }));

const [ACK_IS, WINDOW_IS, LENGTH_IS, TSVAL_IS, TSECR_IS] = [' Ack=', ' Win=', ' Len=', ' TSval=', ' TSecr='].map(
  (text) => new Phrase(text),
);
/** ` [SYN, ACK] Seq=` for each set of flags that has been seen. */
const flagPhrases = new Array<Phrase | undefined>(256);

function flagPhrase(flags: number): Phrase {
  const names = FLAG_NAMES.filter((_, bit) => flags & (1 << bit));
  flagPhrases[flags] = new Phrase(` [${names.join(', ') || '<None>'}] Seq=`);
  return flagPhrases[flags];
}

function writeFindings(out: TextWriter, { findings, duplicateOf, duplicateNumber }: Segment): void {
  for (const { bit, label } of FINDINGS) {
    if (!(findings & bit)) continue;
    out.text(`[TCP ${label}${bit === Finding.duplicateAck ? ` ${duplicateOf}#${duplicateNumber}` : ''}] `);
  }
}

function writeOptions(out: TextWriter, { bytes, start, end }: Layer, segment: Segment): void {
  const stop = Math.min(start + headerBytes(bytes, start), end);
  for (let at = start + HEADER_BYTES; at < stop; ) {
    const next = optionEnd(bytes, at, stop);
    if (next < 0) break;
    const kind = bytes[at];
    if (kind === Option.timestamps && next - at === 10) {
      out.phrase(TSVAL_IS);
      out.uint(uint32(bytes, at + 2));
      out.phrase(TSECR_IS);
      out.uint(uint32(bytes, at + 6));
    } else if (kind === Option.mss && next - at === 4) out.text(` MSS=${uint16(bytes, at + 2)}`);
    else if (kind === Option.windowScale && next - at === 3) out.text(` WS=${1 << segment.offeredShift}`);
    else if (kind === Option.sackPermitted) out.text(' SACK_PERM');
    at = next;
  }
  for (let index = 0; index < segment.sackCount; index++) {
    out.text(index % 2 ? ' SRE=' : ' SLE=');
    out.uint((segment.sackEdges[index] - segment.ackBase) >>> 0);
  }
}

export function writeSummary(out: TextWriter, layer: Layer): void {
  const segment = layer.detail as Segment | undefined;
  if (segment?.findings) writeFindings(out, segment);
  writePorts(out, layer);
  if (!segment) {
    out.text(' [Malformed or cut short]');
    return;
  }
  const flags = segment.flags & 0xff;
  out.phrase(flagPhrases[flags] ?? flagPhrase(flags));
  out.uint(relativeSeq(segment));
  if (flags & ACK) {
    out.phrase(ACK_IS);
    out.uint(relativeAck(segment));
  }
  out.phrase(WINDOW_IS);
  out.uint(scaledWindow(segment));
  const length = payloadLength(layer);
  if (length !== undefined) {
    out.phrase(LENGTH_IS);
    out.uint(length);
  }
  writeOptions(out, layer, segment);
}
