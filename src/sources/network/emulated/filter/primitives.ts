// The words of pcap-filter(7) for Ethernet without tags, each spelt out as comparisons in the same language.
import { EtherType, IpProtocol } from '../../../../protocols/kit/registered-numbers.ts';
import { parseIpv4, parseIpv6 } from '../../../../support/ip-address.ts';

type Table<Value> = ReadonlyMap<string, Value>;
const table = <Value>(entries: Record<string, Value>): Table<Value> => new Map(Object.entries(entries));

const { ipv4, arp, rarp, ipv6 } = EtherType;
const { icmp, tcp, udp, icmpv6 } = IpProtocol;
const ETHER_TYPES = table<number>({ ip: ipv4, arp, rarp, ip6: ipv6 });
const IP_PROTOCOLS = table({ icmp, igmp: 2, tcp, udp, icmp6: icmpv6, sctp: 132 });
const SERVICES = table({ ssh: 22, domain: 53, bootps: 67, bootpc: 68, http: 80, ntp: 123, https: 443 });
const CONSTANTS = table({
  ...{ tcpflags: 13, 'tcp-fin': 1, 'tcp-syn': 2, 'tcp-rst': 4, 'tcp-push': 8, 'tcp-ack': 16, 'tcp-urg': 32 },
  ...{ icmptype: 0, icmpcode: 1, 'icmp-echoreply': 0, 'icmp-unreach': 3, 'icmp-echo': 8, 'icmp-timxceed': 11 },
  ...{ icmp6type: 0, icmp6code: 1, 'icmp6-echo': 128, 'icmp6-echoreply': 129, 'icmp6-routersolicit': 133 },
  ...{ 'icmp6-routeradvert': 134, 'icmp6-neighborsolicit': 135, 'icmp6-neighboradvert': 136 },
});
/** Where each protocol has its source and its destination, by the length of an address. */
const ADDRESSES: Readonly<Record<number, Table<readonly [number, number]>>> = {
  4: table({ ip: [12, 16], arp: [14, 24], rarp: [14, 24] }),
  6: table({ ether: [6, 0] }),
  16: table({ ip6: [8, 24] }),
};
const LARGEST_LENGTH = 1500;

/** What stands before a value: `tcp dst port`. */
export interface Qualifiers {
  readonly protocol?: string;
  /** `src`, `dst`, or the `and` or `or` between the two. */
  readonly direction: string;
  readonly kind: string;
}

export function numberOf(word: string, names = CONSTANTS): number | undefined {
  const number = /^(0x[\da-f]+|0[0-7]*|[1-9]\d*)$/i.test(word) && Number(word.replace(/^0(?=\d)/, '0o'));
  return number === false ? names.get(word.replace(/^\\/, '')) : number < 2 ** 32 ? number : undefined;
}

/** For `PROTOCOL[…]`: which frames have that header, and where it starts. */
export function headerOf(protocol: string): readonly [test: string | undefined, start: string] | undefined {
  if (protocol === 'ether') return [undefined, '0'];
  if (ETHER_TYPES.has(protocol)) return [protocol, '14'];
  if (protocol === 'icmp6') return ['ip6[6] = 58', '54'];
  const number = IP_PROTOCOLS.get(protocol);
  return number ? [`ip[9] = ${number} and ip[6:2] & 0x1fff = 0`, '14 + 4 * (ether[14] & 15)'] : undefined;
}

const PHRASES = table({
  ...Object.fromEntries([...ETHER_TYPES].map(([name, type]) => [name, `ether proto ${type}`])),
  ...Object.fromEntries(['tcp', 'udp', 'sctp'].map((name) => [name, `proto ${name}`])),
  ...{ icmp: 'ip proto icmp', igmp: 'ip proto igmp', icmp6: 'ip6 proto icmp6' },
  ...{ broadcast: 'ether broadcast', 'ether broadcast': 'ether dst ff:ff:ff:ff:ff:ff', multicast: 'ether multicast' },
  ...{ 'ether multicast': 'ether[0] & 1 = 1', 'ip multicast': 'ip[16] >= 224', 'ip6 multicast': 'ip6[24] = 255' },
});

/** Words that take no value. */
export const spellPhrase = (words: string): string | undefined => PHRASES.get(words);

function anyOf(choices: Iterable<string>, chosen: string | undefined, spell: (each: string) => string) {
  const kept = [...choices].filter((each) => each === (chosen ?? each));
  return kept.map((each) => `(${spell(each)})`).join(' or ') || undefined;
}

function directed(direction: string, [source, destination]: readonly number[], spell: (at: number) => string): string {
  if (direction === 'src' || direction === 'dst') return spell(direction === 'src' ? source : destination);
  return `(${spell(source)}) ${direction} (${spell(destination)})`;
}

function spellProtocol({ protocol }: Qualifiers, word: string): string | undefined {
  const number = numberOf(word, protocol === 'ether' ? ETHER_TYPES : IP_PROTOCOLS);
  if (number === undefined) return undefined;
  if (protocol === 'ether') return number > LARGEST_LENGTH ? `ether[12:2] = ${number}` : undefined;
  const afterFragmentHeader = `ip6[6] = 44 and ip6[40] = ${number}`;
  return anyOf(['ip', 'ip6'], protocol, (each) =>
    each === 'ip' ? `ip[9] = ${number}` : `ip6[6] = ${number} or (${afterFragmentHeader})`,
  );
}

function spellPorts({ protocol, direction }: Qualifiers, words: readonly string[]): string | undefined {
  const ports = words.map((word) => numberOf(word, SERVICES) ?? Number.NaN);
  const [low, high] = [Math.min(...ports), Math.max(...ports)];
  if (!(high <= 0xffff)) return undefined;
  const within = (header: string, start: number): string =>
    directed(direction, [start, start + 2], (at) => `${header}[${at}:2] >= ${low} and ${header}[${at}:2] <= ${high}`);
  const spell = (each: string): string =>
    `(${within(each, 0)}) or (ip6[6] = ${IP_PROTOCOLS.get(each)} and (${within('ip6', 40)}))`;
  return anyOf(['tcp', 'udp', 'sctp'], protocol, spell);
}

/** `net 10.1` stands for 10.1.0.0/16. */
function addressOf(kind: string, word: string): readonly [bytes: Buffer | undefined, bits?: number] {
  if (/^([\da-f]{1,2}:){5}[\da-f]{1,2}$/i.test(word)) {
    return [kind === 'host' ? Buffer.from(word.split(':').map((byte) => Number.parseInt(byte, 16))) : undefined];
  }
  const parts = word.split('.');
  if (kind !== 'net' || word.includes(':') || parts.length > 3) return [parseIpv4(word) ?? parseIpv6(word)];
  return [parseIpv4([...parts, 0, 0, 0].slice(0, 4).join('.')), 8 * parts.length];
}

function spellAddress({ protocol, direction, kind }: Qualifiers, [word, how, size]: readonly string[]) {
  const [address, impliedBits] = addressOf(kind, word);
  if (!address || (address.length === 6 && !protocol)) return undefined;
  const bits = how === '/' ? (numberOf(size) ?? Number.NaN) : (impliedBits ?? 8 * address.length);
  const prefix = address.map((_, index) => 0xff00 >> Math.max(0, Math.min(8, bits - 8 * index)));
  const mask = how === 'mask' ? parseIpv4(size) : prefix;
  if (mask?.length !== address.length || !(bits <= 8 * mask.length)) return undefined;
  if (address.some((byte, index) => byte & ~mask[index])) return undefined;
  const places = ADDRESSES[address.length];
  return anyOf(places.keys(), protocol, (each) =>
    directed(direction, places.get(each) ?? [], (at) =>
      [...address].map((byte, index) => `${each}[${at + index}] & ${mask[index]} = ${byte}`).join(' and '),
    ),
  );
}

/** `words` are a value, perhaps followed by `-`, `/` or `mask` and another. Nothing if they do not fit the qualifiers. */
export function spellValue(qualifiers: Qualifiers, words: readonly string[]): string | undefined {
  const { kind, direction } = qualifiers;
  const [first, how, second] = words;
  if (how === '-') return kind === 'portrange' ? spellPorts(qualifiers, [first, second]) : undefined;
  if (kind === 'net' || (kind === 'host' && !how)) return spellAddress(qualifiers, words);
  if (how) return undefined;
  if (kind === 'proto') return direction === 'or' ? spellProtocol(qualifiers, first) : undefined;
  return spellPorts(qualifiers, [first]);
}
