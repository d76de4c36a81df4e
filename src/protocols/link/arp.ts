// RFC 826.

import { formatEther, formatIpv4 } from '../kit/addresses.ts';
import { uint16, uint32 } from '../kit/bytes.ts';
import { derived, HEX, item, named, nameOf, placed, type Walker, walked } from '../kit/declare.ts';
import { expert } from '../kit/expert.ts';
import { GENERATION } from '../kit/flow-table.ts';
import type { Layer } from '../kit/packet.ts';
import type { Plan, Protocol } from '../kit/protocol.ts';
import { EtherType } from '../kit/registered-numbers.ts';
import { ETHERTYPES, HARDWARE_TYPES } from '../kit/value-strings.ts';

const FIXED_BYTES = 8;
const [REQUEST, REPLY] = [1, 2];
const MAC_HARDWARE = [1, 6];

const OPCODES = named({
  0: 'reserved',
  1: 'request',
  2: 'reply',
  3: 'reverse request',
  4: 'reverse reply',
  5: 'drarp request',
  6: 'drarp reply',
  7: 'drarp error',
  8: 'inverse request',
  9: 'inverse reply',
  10: 'arp nak',
  11: 'mars request',
  12: 'mars multi',
  13: 'mars mserv',
  14: 'mars join',
  15: 'mars leave',
  16: 'mars nak',
  17: 'mars unserv',
  18: 'mars sjoin',
  19: 'mars sleave',
  20: 'mars grouplist request',
  21: 'mars grouplist reply',
  22: 'mars redirect map',
  23: 'mapos unarp',
  24: 'experimental 1',
  25: 'experimental 2',
  65535: 'reserved',
});

function party(prefix: string, title: string) {
  return {
    mac: placed(`${prefix}.hw_mac`, `${title} MAC address`, 'ether', 0),
    hardware: item(`${prefix}.hw`, `${title} hardware address`, 'bytes'),
    ipv4: placed(`${prefix}.proto_ipv4`, `${title} IP address`, 'ipv4', 0),
    protocol: item(`${prefix}.proto`, `${title} protocol address`, 'bytes'),
  };
}

const PARTIES = [party('arp.src', 'Sender'), party('arp.dst', 'Target')];
const GRATUITOUS = item('arp.isgratuitous', 'Is gratuitous', 'boolean');
const PROBE = item('arp.isprobe', 'Is probe', 'boolean');
const ANNOUNCEMENT = item('arp.isannouncement', 'Is announcement', 'boolean');

const messageBytes = (bytes: Uint8Array, start: number): number =>
  FIXED_BYTES + 2 * (bytes[start + 4] + bytes[start + 5]);

function isSame(bytes: Uint8Array, first: number, second: number, length: number): boolean {
  for (let index = 0; index < length; index++) if (bytes[first + index] !== bytes[second + index]) return false;
  return true;
}

/** A message that was captured whole, taken apart. */
function parse({ bytes, start, end }: Layer) {
  if (start + FIXED_BYTES > end || start + messageBytes(bytes, start) > end) return undefined;
  const hardwareBytes = bytes[start + 4];
  const protocolBytes = bytes[start + 5];
  const sender = start + FIXED_BYTES;
  const target = sender + hardwareBytes + protocolBytes;
  const opcode = uint16(bytes, start + 6);
  const isMac = hardwareBytes === 6 && MAC_HARDWARE.includes(uint16(bytes, start));
  const isIpv4 = protocolBytes === 4 && uint16(bytes, start + 2) === EtherType.ipv4;
  const isGratuitous =
    (opcode === REQUEST || opcode === REPLY) &&
    isSame(bytes, sender + hardwareBytes, target + hardwareBytes, protocolBytes);
  const seeksOwner = opcode === REQUEST && isMac && (uint32(bytes, target) | uint16(bytes, target + 4)) === 0;
  const isProbe = seeksOwner && !isGratuitous && isIpv4 && uint32(bytes, sender + hardwareBytes) === 0;
  const isAnnouncement = seeksOwner && isGratuitous;
  return { hardwareBytes, protocolBytes, sender, target, opcode, isMac, isIpv4, isGratuitous, isProbe, isAnnouncement };
}

function walk(layer: Layer, out: Walker): void {
  const message = parse(layer);
  if (!message) return;
  if (message.isGratuitous) out.add(GRATUITOUS, 1);
  if (message.isProbe) out.add(PROBE, 1);
  if (message.isAnnouncement) out.add(ANNOUNCEMENT, 1);
  for (const [index, fields] of PARTIES.entries()) {
    const hardware = index === 0 ? message.sender : message.target;
    const protocol = hardware + message.hardwareBytes;
    if (message.isMac) out.place([fields.mac], hardware);
    else out.span(fields.hardware, hardware, protocol);
    if (message.isIpv4) out.place([fields.ipv4], protocol);
    else out.span(fields.protocol, protocol, protocol + message.protocolBytes);
  }
}

/** The latest frame in which an address had its first owner. */
interface Owner {
  readonly address: number;
  readonly mac: string;
  readonly frame: number;
  readonly seconds: number;
}

const CLASH_FIELDS = [
  expert(
    'arp.duplicate-address-detected',
    'Duplicate IP address configured',
    'Warning',
    'Sequence',
    ({ detail }) =>
      detail !== undefined && `Duplicate IP address configured (${formatIpv4((detail as Owner).address)})`,
  ),
  derived<Owner | undefined>(
    'arp.duplicate-address-frame',
    'Frame showing earlier use of IP address',
    'framenum',
    (owner) => owner?.frame,
  ),
  derived<Owner | undefined>(
    'arp.seconds-since-duplicate-address-frame',
    'Seconds since earlier frame seen',
    'uint32',
    (owner, { packet }) => owner && (packet.frame.seconds - owner.seconds) >>> 0,
  ),
];

/** Gives a function that finds the earlier owner of an address that a message gives to another. */
function clashFinder({ packet, forgets }: Plan): (layer: Layer) => Owner | undefined {
  const owners = new Map<number, Owner>();
  return (layer) => {
    const { bytes } = layer;
    const message = parse(layer);
    if (!message?.isMac || !message.isIpv4) return undefined;
    if (forgets && owners.size > GENERATION) owners.clear();
    const parties = message.opcode === REQUEST ? [message.sender] : [message.sender, message.target];
    const clashes = parties.flatMap((at) => {
      const [mac, address] = [formatEther(bytes, at, 6), uint32(bytes, at + 6)];
      if (bytes[at] & 1 || mac === '00:00:00:00:00:00' || address === 0) return [];
      const owner = owners.get(address);
      if (owner && owner.mac !== mac) return [owner];
      owners.set(address, { address, mac, frame: packet.frame.number, seconds: packet.frame.seconds });
      return [];
    });
    return clashes.at(-1);
  };
}

function summary(layer: Layer): string {
  const message = parse(layer);
  if (!message) return 'Cut short';
  const { bytes } = layer;
  const { opcode, sender, target, hardwareBytes } = message;
  if (!message.isIpv4 || opcode > REPLY) return nameOf(OPCODES, opcode) ?? `Opcode ${opcode}`;
  const [from, to] = [sender, target].map((at) => formatIpv4(uint32(bytes, at + hardwareBytes)));
  if (message.isAnnouncement) return `ARP Announcement for ${from}`;
  if (message.isGratuitous) return `Gratuitous ARP for ${from} (${opcode === REQUEST ? 'Request' : 'Reply'})`;
  if (message.isProbe) return `Who has ${to}? (ARP Probe)`;
  return opcode === REQUEST
    ? `Who has ${to}? Tell ${from}`
    : `${from} is at ${formatEther(bytes, sender, hardwareBytes)}`;
}

export const arp: Protocol = {
  name: 'arp',
  title: 'Address Resolution Protocol',
  fields: [
    placed('arp.hw.type', 'Hardware type', 'uint16', 0, HARDWARE_TYPES),
    placed('arp.proto.type', 'Protocol type', 'uint16', 2, { ...HEX, ...ETHERTYPES }),
    placed('arp.hw.size', 'Hardware size', 'uint8', 4),
    placed('arp.proto.size', 'Protocol size', 'uint8', 5),
    placed('arp.opcode', 'Opcode', 'uint16', 6, OPCODES),
    ...walked([GRATUITOUS, PROBE, ANNOUNCEMENT, ...PARTIES.flatMap((fields) => Object.values(fields))], walk),
    ...CLASH_FIELDS,
  ],
  leastBytes: 2,
  claims: { ethertype: [EtherType.arp, EtherType.rarp] },

  decoder(plan) {
    const { packet, id } = plan;
    const findClash = plan.wants(...CLASH_FIELDS) ? clashFinder(plan) : undefined;
    return (bytes, start, end) => {
      const stop = start + FIXED_BYTES > end ? end : Math.min(end, start + messageBytes(bytes, start));
      const layer = packet.push(id, bytes, start, stop);
      if (findClash) layer.detail = findClash(layer);
      return true;
    };
  },
  endsEarly: (layer) => !parse(layer),

  describe(layer, columns) {
    columns.protocol = 'ARP';
    columns.info = summary(layer);
  },
};
