// IPv4's expert information.
import { uint16, uint32 } from '../../kit/bytes.ts';
import { expert } from '../../kit/expert.ts';
import type { Layer } from '../../kit/packet.ts';
import { DESTINATION, HEADER_BYTES } from './options.ts';

const [LENGTH, TTL, PROTOCOL] = [2, 8, 9];
const [UDP, OSPF, PIM, VRRP] = [17, 89, 103, 112];
const LOCAL_CONTROL_BLOCK = 0xe00000;
/** By the last byte of a group in that block: the protocol that sends to it with a TTL of 255 and not of 1. */
const HIGHEST_TTL: Readonly<Record<number, number>> = { 18: VRRP, 102: UDP, 251: UDP };
const LLMNR_GROUP = 252;

const headerBytes = ({ bytes, start }: Layer): number => 4 * (bytes[start] & 0xf);
const isVersion4 = ({ bytes, start }: Layer): boolean => bytes[start] >> 4 === 4;
const isWhole = (layer: Layer): boolean => layer.start + HEADER_BYTES <= layer.end;

function badLength(layer: Layer): string | false {
  const { bytes, start, end, wireEnd, isPartial } = layer;
  const length = start + LENGTH + 2 <= end ? uint16(bytes, start + LENGTH) : 0;
  if (length > 0 && length < headerBytes(layer)) return 'Bogus IP length';
  return start + length > wireEnd && !isPartial && `IPv4 total length exceeds packet length (${wireEnd - start} bytes)`;
}

/** Whether decoding stopped at a value that cannot be, and not for want of bytes. */
export const isBogus = (layer: Layer): boolean =>
  !isVersion4(layer) || headerBytes(layer) < HEADER_BYTES || badLength(layer) === 'Bogus IP length';

function oddLocalTtl(layer: Layer): string | false {
  const { bytes, start } = layer;
  if (!isWhole(layer) || uint32(bytes, start + DESTINATION) >>> 8 !== LOCAL_CONTROL_BLOCK) return false;
  const [group, protocol] = [bytes[start + DESTINATION + 3], bytes[start + PROTOCOL]];
  const usual = HIGHEST_TTL[group] === protocol ? 255 : 1;
  if (bytes[start + TTL] === usual || (group === LLMNR_GROUP && protocol === UDP)) return false;
  return `"Time To Live" != ${usual} for a packet sent to the Local Network Control Block (see RFC 3171)`;
}

function lowTtl(layer: Layer): string | false {
  const { bytes, start } = layer;
  if (!isWhole(layer) || bytes[start + TTL] >= 5) return false;
  const isExpected = bytes[start + DESTINATION] >> 4 === 0xe || [OSPF, PIM].includes(bytes[start + PROTOCOL]);
  return !isExpected && `"Time To Live" only ${bytes[start + TTL]}`;
}

export const EXPERT_FIELDS = [
  expert(
    'ip.bogus_ip_version',
    'Bogus IP version',
    'Error',
    'Protocol',
    (layer) => !isVersion4(layer) && 'Bogus IPv4 version',
  ),
  expert(
    'ip.bogus_header_length',
    'Bogus IP header length',
    'Error',
    'Protocol',
    (layer) => isVersion4(layer) && headerBytes(layer) < HEADER_BYTES,
  ),
  expert('ip.bogus_ip_length', 'Bogus IP length', 'Error', 'Protocol', badLength),
  expert('ip.ttl.lncb', 'Time To Live', 'Note', 'Sequence', oddLocalTtl),
  expert('ip.ttl.too_small', 'Time To Live too small', 'Note', 'Sequence', lowTtl),
];
