// Most frames are plain: Ethernet or Linux's cooked header, perhaps one VLAN tag, then IP with no fragments and TCP or
// UDP, each header whole and sound, or else something that leads to no wanted field, such as ARP or a ping. Their fields
// can be read where they lie, with no layers decoded.

import { LinkType } from '../../capfile/frame.ts';
import type { Planner } from '../../dissection/planner.ts';
import { ipv4 } from '../../protocols/ip/v4/ipv4.ts';
import { ipv6 } from '../../protocols/ip/v6/ipv6.ts';
import type { Protocol, TableName } from '../../protocols/kit/protocol.ts';
import { EtherType, Icmpv6Type, IpProtocol } from '../../protocols/kit/registered-numbers.ts';
import { MAX_LENGTH } from '../../protocols/link/ether-payload.ts';
import { ethernet } from '../../protocols/link/ethernet.ts';
import { frame } from '../../protocols/link/frame.ts';
import { ARPHRD, LAST_LINUX_TYPE, sll } from '../../protocols/link/sll.ts';
import { vlan } from '../../protocols/link/vlan.ts';
import { PROTOCOLS } from '../../protocols/registry.ts';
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

/** The variables that a test of a plain frame reads. `ipEnd` is where IP says that its payload ends. */
export const VARIABLES: Code = ['bytes', 'view', 'captured', 'length', 'ipEnd', ...HEADERS.values()].join(', ');

/** Ethernet, IPv4 and UDP. What is read of any link's and IP's headers lies within this. */
const LEAST_BYTES = 14 + 20 + 8;
/** Bridges send it all day, over LLC. */
const SPANNING_TREE_SAP = 0x42;
/** The first two bytes of IPv4's option, which IGMP has. */
const ROUTER_ALERT = 0x9404;
const ICMP_ECHO = { reply: 0, request: 8 } as const;
const GIVE_UP = 'break judged;';

const uint8 = (at: Code): Code => `view.getUint8(${at})`;
const uint16 = (at: Code): Code => `view.getUint16(${at})`;
const inHeader = (header: Code, value: Code): Code => `${header} === ${ABSENT} ? ${ABSENT} : ${value}`;
const typeAt = (at: Code): Code => `${uint16(at)} > ${MAX_LENGTH} ? ${uint16(at)} : ${ABSENT}`;
const TCP_HEADER_BYTES = `4 * (${uint8('tcp + 12')} >> 4)`;

/** The everyday fields that have no fixed place, each as an expression that is negative where the field is absent. */
export const WORKED_OUT: ReadonlyMap<string, Code> = new Map([
  ['frame.len', 'length'],
  ['frame.cap_len', 'captured'],
  ['eth.type', inHeader('eth', typeAt('eth + 12'))],
  ['vlan.etype', inHeader('vlan', typeAt('vlan + 2'))],
  ['ip.len', inHeader('ipv4', uint16('ipv4 + 2'))],
  ['tcp.hdr_len', inHeader('tcp', TCP_HEADER_BYTES)],
  ['tcp.len', inHeader('tcp', `Math.min(ipEnd, start + Math.max(length, captured)) - tcp - ${TCP_HEADER_BYTES}`)],
]);

/**
 * Statements that set the VARIABLES in a `RecordLoop`. They leave the block `judged` for a frame that is not plain, or
 * that this pass must decode for its payload or its state. Nothing if that is every frame.
 */
export function locateHeaders(script: Script, planner: Planner): Code | undefined {
  const mustDecode = (protocol: Protocol): boolean => planner.needsEveryLayer || planner.stateful.has(protocol);
  if (planner.isRewired || [frame, ethernet, sll, vlan, ipv4, ipv6].some(mustDecode)) return undefined;

  const leadsOn = (table: TableName, key: Code): Code => `${script.constant(planner.table(table).live)}[${key}] === 1`;

  /** Whether the pass needs the protocol with this key, if at all, only for what that carries. */
  function onlyCarries(table: TableName, key: number): boolean {
    const protocol = PROTOCOLS[planner.table(table).claimant(key)];
    return !planner.owners.has(protocol) && !mustDecode(protocol);
  }

  function transport(protocol: Protocol, table: 'tcp.port' | 'udp.port', isSound: Code): Code {
    if (mustDecode(protocol)) return GIVE_UP;
    const ports = ['here', 'here + 2'].map((at) => leadsOn(table, uint16(at)));
    return `if (${[`!(${isSound})`, ...(planner.table(table).wanted ? ports : [])].join(' || ')}) ${GIVE_UP}
      ${HEADERS.get(protocol)} = here;`;
  }

  const isCarrier = (key: number): Code => `${onlyCarries('ip.proto', key)} && type === ${key}`;
  const isSpanningTree = `${onlyCarries('ethertype', EtherType.jumboLlc) && !planner.table('llc.dsap').leadsOn(SPANNING_TREE_SAP)}
    && eth !== ${ABSENT} && type > 0 && type <= ${MAX_LENGTH} && first >>> 24 === ${SPANNING_TREE_SAP}`;
  const quotesNothing = `${isCarrier(IpProtocol.icmp)} && (kind === ${ICMP_ECHO.request} || kind === ${ICMP_ECHO.reply})
    || ${isCarrier(IpProtocol.icmpv6)} && kind >= ${Icmpv6Type.echoRequest} && kind !== ${Icmpv6Type.redirect}`;

  return `let eth = ${ABSENT}, sll = eth, vlan = eth, ipv4 = eth, ipv6 = eth, tcp = eth, udp = eth, ipEnd = eth, here, type;
    if (captured < ${LEAST_BYTES}) ${GIVE_UP}
    if (linkType === ${LinkType.ethernet}) {
      eth = start, type = ${uint16('start + 12')}, here = start + 14;
    } else if (linkType === ${LinkType.linuxSll} && ${uint16('start + 2')} !== ${ARPHRD.netlink}) {
      sll = start, type = ${uint16('start + 14')}, here = start + 16;
    } else if (linkType === ${LinkType.linuxSll2} && ${uint16('start + 8')} !== ${ARPHRD.netlink}) {
      sll = start, type = ${uint16('start')}, here = start + 20;
    } else ${GIVE_UP}
    if (type === ${EtherType.vlan}) vlan = here, type = ${uint16('here + 2')}, here += 4;
    const first = view.getInt32(here), sixth = view.getInt32(here + 6), isCut = captured < length;
    located: {
      if (type === ${EtherType.ipv4} && (sixth & 0x3fff0000) === 0) {
        ipv4 = here, type = sixth & 0xff, ipEnd = here + (first & 0xffff), here += 20;
        if (first >> 24 !== 0x45) {
          if (first >> 24 !== 0x46 || isCut || here + 4 > start + captured || ${uint16('here')} !== ${ROUTER_ALERT}) ${GIVE_UP}
          here += 4;
        }
      } else if (type === ${EtherType.ipv6} && first >> 28 === 6) {
        ipv6 = here, type = sixth >>> 24, ipEnd = here + 40 + ${uint16('here + 4')}, here += 40;
        if (${isCarrier(IpProtocol.hopByHop)} && !isCut && here + 2 <= start + captured) {
          type = ${uint8('here')}, here += 8 + 8 * ${uint8('here + 1')};
        }
      } else if (!isCut && (type > ${LAST_LINUX_TYPE} ? !(${leadsOn('ethertype', 'type')}) : ${isSpanningTree})) {
        break located;
      } else ${GIVE_UP}
      const left = Math.min(ipEnd, start + captured) - here;
      if (type === ${IpProtocol.tcp}) {
        ${transport(tcp, 'tcp.port', `left >= 20 && ${uint8('here + 12')} >> 4 >= 5`)}
      } else if (type === ${IpProtocol.udp}) {
        ${transport(udp, 'udp.port', `left >= 8 && ${uint16('here + 4')} >= 8`)}
      } else {
        if (isCut || left < 1) ${GIVE_UP}
        const kind = ${uint8('here')};
        if (${leadsOn('ip.proto', 'type')} && !(${quotesNothing})) ${GIVE_UP}
      }
    }`;
}
