// Most frames are plain: Ethernet or Linux's cooked header, perhaps one VLAN tag, IP with no options or fragments, then
// TCP or UDP, each header whole and sound. Their fields can be read where they lie, with no layers decoded.
import { LinkType } from '../../capfile/frame.ts';
import type { Planner } from '../../dissection/planner.ts';
import { ipv4 } from '../../protocols/ip/v4/ipv4.ts';
import { ipv6 } from '../../protocols/ip/v6/ipv6.ts';
import type { Protocol } from '../../protocols/kit/protocol.ts';
import { EtherType, IpProtocol } from '../../protocols/kit/registered-numbers.ts';
import { ethernet } from '../../protocols/link/ethernet.ts';
import { frame } from '../../protocols/link/frame.ts';
import { ARPHRD, sll } from '../../protocols/link/sll.ts';
import { vlan } from '../../protocols/link/vlan.ts';
import { tcp } from '../../protocols/tcp/tcp.ts';
import { udp } from '../../protocols/udp/udp.ts';
import type { Code, Script } from './script.ts';

/** The protocols that a plain frame can have, each with the variable that holds where it starts, or ABSENT. */
export const HEADERS: ReadonlyMap<Protocol, Code> = new Map([
  [frame, 'start'],
  [ethernet, 'eth'],
  [sll, 'sll'],
  [vlan, 'vlan'],
  [ipv4, 'ipv4'],
  [ipv6, 'ipv6'],
  [tcp, 'tcp'],
  [udp, 'udp'],
]);
export const ABSENT = -1;

/** Ethernet, IPv4 and UDP. What is read of any link's and IP's headers lies within this. */
const LEAST_BYTES = 14 + 20 + 8;

const uint16 = (at: Code): Code => `view.getUint16(${at})`;

/**
 * Statements for a loop's body that set the HEADERS from `linkType`, `view`, `start` and `length`. They `continue` for
 * a frame that is not plain, or that this pass must decode for its payload or its state. Nothing if that is every frame.
 */
export function locateHeaders(script: Script, planner: Planner): Code | undefined {
  const mustDecode = (protocol: Protocol): boolean => planner.needsEveryLayer || planner.stateful.has(protocol);
  if (planner.isRewired || [frame, ethernet, sll, vlan, ipv4, ipv6].some(mustDecode)) return undefined;

  function transport(protocol: Protocol, table: 'tcp.port' | 'udp.port', isSound: Code): Code {
    if (mustDecode(protocol)) return 'continue;';
    const ports = planner.table(table);
    const leadsOn = (at: Code): Code => `${script.constant(ports.live)}[${uint16(at)}] === 1`;
    const carries = ports.wanted ? ` || ${leadsOn('at')} || ${leadsOn('at + 2')}` : '';
    return `if (!(${isSound})${carries}) continue;\n${HEADERS.get(protocol)} = at;`;
  }

  return `let eth = ${ABSENT}, sll = eth, vlan = eth, ipv4 = eth, ipv6 = eth, tcp = eth, udp = eth, at, type, end;
    if (length < ${LEAST_BYTES}) continue;
    if (linkType === ${LinkType.ethernet}) {
      eth = start, type = ${uint16('start + 12')}, at = start + 14;
    } else if (linkType === ${LinkType.linuxSll} && ${uint16('start + 2')} !== ${ARPHRD.netlink}) {
      sll = start, type = ${uint16('start + 14')}, at = start + 16;
    } else if (linkType === ${LinkType.linuxSll2} && ${uint16('start + 8')} !== ${ARPHRD.netlink}) {
      sll = start, type = ${uint16('start')}, at = start + 20;
    } else continue;
    if (type === ${EtherType.vlan}) vlan = at, type = ${uint16('at + 2')}, at += 4;
    const first = view.getInt32(at), sixth = view.getInt32(at + 6);
    if (type === ${EtherType.ipv4} && first >> 24 === 0x45 && (sixth & 0x3fff0000) === 0) {
      ipv4 = at, type = sixth & 0xff, end = at + (first & 0xffff), at += 20;
    } else if (type === ${EtherType.ipv6} && first >> 28 === 6) {
      ipv6 = at, type = sixth >>> 24, end = at + 40 + ${uint16('at + 4')}, at += 40;
    } else continue;
    const left = Math.min(end, start + length) - at;
    if (type === ${IpProtocol.tcp}) {
      ${transport(tcp, 'tcp.port', 'left >= 20 && view.getUint8(at + 12) >> 4 >= 5')}
    } else if (type === ${IpProtocol.udp}) {
      ${transport(udp, 'udp.port', `left >= 8 && ${uint16('at + 4')} >= 8`)}
    } else continue;`;
}
