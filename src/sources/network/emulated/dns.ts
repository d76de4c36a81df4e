import { Address } from './address.ts';
import type { Host } from './host.ts';
import type { PacketBuffer } from './packet-buffer.ts';
import { Port } from './port-table.ts';
import { Retry, SECOND } from './scheduler.ts';

export const RecordType = { a: 1, ns: 2, cname: 5, soa: 6, ptr: 12, mx: 15, txt: 16, aaaa: 28 } as const;

const Flag = { response: 0x8000, authoritative: 0x0400, recursionDesired: 0x0100, nameError: 3 } as const;
const CLASS_IN = 1;
const HEADER = 12;
const POINTER_TO_QUESTION = 0xc000 | HEADER;
const TTL = 300;
/** The defaults of resolv.conf(5). */
const QUERY_WAITS = [5 * SECOND, 5 * SECOND];

/** A name in wire form, a character for each byte. */
type WireName = string;

interface ResourceRecord {
  readonly owner: WireName;
  readonly type: number;
  readonly data: Buffer;
}

function wireName(name: string): WireName {
  return `${name}.`.replace(/([^.]*)\./g, (_, label) => String.fromCharCode(label.length) + label).concat('\0');
}

const nameBytes = (name: string): Buffer => Buffer.from(wireName(name), 'latin1');

function record(owner: string, type: number, ...data: Uint8Array[]): ResourceRecord {
  return { owner: wireName(owner), type, data: Buffer.concat(data) };
}

const SOA_SERIAL_AND_TIMES = Buffer.from(Uint32Array.of(1, 7200, 3600, 1_209_600, TTL).buffer).swap32();
const SOA = record(
  'example.com',
  RecordType.soa,
  nameBytes('server.example.com'),
  nameBytes('hostmaster.example.com'),
  SOA_SERIAL_AND_TIMES,
);

export function reverseName(address: Address): string {
  return `${[...address.bytes].reverse().join('.')}.in-addr.arpa`;
}

function zoneOf(host: Host): ResourceRecord[] {
  const server = nameBytes('server.example.com');
  const addressed = ['example.com', 'server.example.com', 'api.example.com', 'files.example.com'];
  return [
    SOA,
    ...addressed.map((name) => record(name, RecordType.a, host.ipv4.bytes)),
    ...addressed.map((name) => record(name, RecordType.aaaa, host.ipv6.bytes)),
    record('www.example.com', RecordType.cname, server),
    record('example.com', RecordType.ns, server),
    record('example.com', RecordType.mx, Uint8Array.of(0, 10), server),
    record('example.com', RecordType.txt, Buffer.from('\x0ev=spf1 mx -all')),
    record(reverseName(host.ipv4), RecordType.ptr, server),
  ];
}

/** The records that answer a question, through any alias. */
function answersIn(zone: readonly ResourceRecord[], name: WireName, type: number): ResourceRecord[] {
  const found = zone.filter(
    (entry) => (entry.type === type || entry.type === RecordType.cname) && entry.owner === name,
  );
  if (found[0]?.type !== RecordType.cname) return found;
  return [...found, ...answersIn(zone, found[0].data.toString('latin1'), type)];
}

/** An authoritative server for example.com, in which every name leads to this host. */
export function serveDns(host: Host): void {
  const zone = zoneOf(host);
  host.udp.sockets.set(Port.dns, ({ bytes, view, start, end, source, destination }, port) => {
    const name = bytes.toString('latin1', start + HEADER, end - 4);
    const type = view.getUint16(end - 4);
    const answers = answersIn(zone, name, type);
    const authority = answers.length === 0 ? [SOA] : [];
    const code = zone.some(({ owner }) => owner === name) ? 0 : Flag.nameError;
    const reply = host.allocate().route(destination, source).uint16(view.getUint16(start));
    reply.uint16(Flag.response | Flag.authoritative | Flag.recursionDesired | code);
    reply.uint16(1).uint16(answers.length).uint16(authority.length).uint16(0);
    reply.text(name).uint16(type).uint16(CLASS_IN);
    for (const entry of [...answers, ...authority]) {
      if (entry.owner === name) reply.uint16(POINTER_TO_QUESTION);
      else reply.text(entry.owner);
      reply.uint16(entry.type).uint16(CLASS_IN).uint32(TTL).uint16(entry.data.length).append(entry.data);
    }
    host.udp.send(reply, Port.dns, port);
  });
}

export class Question {
  readonly wire: WireName;

  constructor(
    readonly name: string,
    readonly type: number,
  ) {
    this.wire = wireName(name);
  }
}

/** The address in an answer to an A or AAAA question. It comes last, after any alias. */
function addressIn({ bytes, view, start, end }: PacketBuffer, { type }: Question): Address | undefined {
  if (view.getUint16(start + 6) === 0 || (type !== RecordType.a && type !== RecordType.aaaa)) return undefined;
  const length = type === RecordType.a ? 4 : 16;
  return Address.at(bytes, end - length, length);
}

/** Asks a server, again if no answer comes, and then calls `done`. */
export function lookUp(host: Host, server: Address, question: Question, done: (address?: Address) => void): void {
  const port = host.ephemeralPort();
  const id = host.random.integer(0, 0xffff);
  const ask = (): void => {
    const query = host.allocate().route(host.sourceFor(server), server).uint16(id).uint16(Flag.recursionDesired);
    query.uint16(1).uint16(0).uint32(0).text(question.wire).uint16(question.type).uint16(CLASS_IN);
    host.udp.send(query, port, Port.dns);
  };
  const finish = (answer?: PacketBuffer): void => {
    attempts.stop();
    host.udp.sockets.delete(port);
    done(answer && addressIn(answer, question));
  };
  const attempts = new Retry(host.scheduler, QUERY_WAITS, ask, finish);
  host.udp.sockets.set(port, finish);
  attempts.start();
}
