// Two minutes of a small network, as one switch port sees them. They are the same on every machine.
import { addToChecksum, finishChecksum } from '../src/protocols/kit/checksum.ts';
import { EtherType, IpProtocol } from '../src/protocols/kit/registered-numbers.ts';
import { Random } from '../src/support/random.ts';
import { hex, join, tag, tcp, u16, u32, udp } from '../test/protocols/kit/craft.ts';

export const PERIOD_SECONDS = 120;

export interface Sent {
  readonly seconds: number;
  readonly bytes: Buffer;
  /** The length on the wire. */
  readonly length: number;
  /** Where the last four bytes of a client's address are, if it has one. Their second half is at least 0x1000. */
  readonly clientAt?: number;
}

interface Host {
  readonly mac: Buffer;
  readonly address: Buffer;
}

/** Two hosts that talk. Side 0 is the client, beside which the capture is made. */
interface Path {
  readonly hosts: readonly [Host, Host];
  readonly roundTrip: number;
  readonly vlan?: number;
  snaplen?: number;
  seconds: number;
}

const MSS = 1400;
const LOSS = 0.015;
const LEAST_FRAME_BYTES = 60;
const GATEWAY = hex('02 00 00 00 00 01');
const CHECKSUM_AT: Readonly<Record<number, number>> = {
  [IpProtocol.tcp]: 16,
  [IpProtocol.udp]: 6,
  [IpProtocol.icmp]: 2,
  [IpProtocol.icmpv6]: 2,
};
const WORDS = ['www', 'static', 'api', 'images', 'news', 'shop', 'mail', 'video', 'login', 'cdn', 'docs', 'maps'];
const AGENTS = [
  'Mozilla/5.0 (X11; Linux x86_64; rv:128.0) Gecko/20100101 Firefox/128.0',
  'Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/126.0.0.0 Safari/537.36',
];

const random = new Random(1);
const sent: Sent[] = [];
const noise = (length: number): Buffer => Buffer.from(Array.from({ length }, () => random.integer(0, 255)));
const text = (length: number): Buffer => Buffer.alloc(length, `${random.pick(WORDS)} is a word in a page. `);
const anyPort = (): number => random.integer(49_152, 60_999);
const siteName = (): string => `${random.pick(WORDS)}.${random.pick(WORDS)}${random.integer(1, 40)}.example.com`;
const checksum = (bytes: Buffer): number => finishChecksum(addToChecksum(0, bytes, 0, bytes.length));

function client(isIpv6: boolean): Host {
  const last = [10, 0, random.integer(16, 17), random.integer(2, 60)];
  return { mac: join([2, 0], last), address: isIpv6 ? join(hex('20010db8 00010000 00000000'), last) : join(last) };
}

function server({ address }: Host, net = random.pick(['c63364', 'cb0071'])): Host {
  const prefix = address.length === 4 ? net : `20010db8 00020000 00000000 ${net}`;
  return { mac: GATEWAY, address: join(hex(prefix), [random.integer(1, 254)]) };
}

function pathTo(peer: (from: Host) => Host, ipv6Share = 0.12, vlan?: number): Path {
  const from = client(random.chance(ipv6Share));
  return { hosts: [from, peer(from)], roundTrip: random.real(0.002, 0.06), vlan, seconds: random.real(0, 60) };
}

const group = (ipv4: string, ipv6: string) => (from: Host) =>
  from.address.length === 4
    ? { mac: hex(`01005e00${ipv4.slice(4)}`), address: hex(ipv4) }
    : { mac: hex(`3333${ipv6}`), address: hex(`ff020000 00000000 00000000 ${ipv6}`) };

function sendFrame(path: Path, side: number, type: number, payload: Buffer, clientAt?: number): void {
  const { hosts, vlan, snaplen } = path;
  const types = vlan ? join(u16(EtherType.vlan), tag(vlan, type, [])) : u16(type);
  const header = join(hosts[1 - side].mac, hosts[side].mac, types);
  const whole = Buffer.concat([header, payload], Math.max(LEAST_FRAME_BYTES, header.length + payload.length));
  path.seconds += random.real(0.00002, 0.0004);
  const { seconds } = path;
  const bytes = whole.subarray(0, snaplen);
  sent.push({ seconds, bytes, length: whole.length, clientAt: clientAt && header.length + clientAt });
}

/** With `alerts`, it has the option that IGMP and MLD send to routers. */
function sendIp(path: Path, side: number, protocol: number, payload: Buffer, alerts = false): void {
  const addresses = join(path.hosts[side].address, path.hosts[1 - side].address);
  const pseudoHeader = protocol === IpProtocol.icmp ? [] : join(addresses, u16(protocol), u16(payload.length));
  const sumAt = CHECKSUM_AT[protocol];
  if (sumAt) payload.writeUInt16BE(checksum(join(pseudoHeader, payload.fill(0, sumAt, sumAt + 2))), sumAt);
  const isMulticast = (path.hosts[1].mac[0] & 1) === 1;
  const hops = alerts ? 1 : isMulticast ? 255 : [64, 52][side];
  if (addresses.length > 8) {
    const body = join(alerts ? [protocol, ...hex('00 05020000 0100')] : [], payload);
    const header = join(hex('60000000'), u16(body.length), [alerts ? IpProtocol.hopByHop : protocol, hops], addresses);
    sendFrame(path, side, EtherType.ipv6, join(header, body), 20 + 16 * side);
    return;
  }
  const options = hex(alerts ? '94040000' : '');
  const lengths = [0x45 + options.length / 4, 0, ...u16(20 + options.length + payload.length)];
  const header = join(lengths, noise(2), [0x40, 0, hops, protocol, 0, 0], addresses, options);
  header.writeUInt16BE(checksum(header), 10);
  sendFrame(path, side, EtherType.ipv4, join(header, payload), 12 + 4 * side);
}

function exchange(path: Path, port: number, request: Buffer, response?: Buffer): void {
  const own = anyPort();
  sendIp(path, 0, IpProtocol.udp, udp(own, port, request));
  path.seconds += path.roundTrip;
  if (response) sendIp(path, 1, IpProtocol.udp, udp(port, own, response));
}

/** TCP with timestamps, delayed acknowledgements, and SACK after a loss. */
class Connection {
  private readonly ports: readonly number[];
  private readonly next = [random.uint32(), random.uint32()];
  private readonly clocks = [random.uint32(), random.uint32()];

  constructor(
    private readonly path: Path,
    port: number,
  ) {
    this.ports = [anyPort(), port];
  }

  open(isRefused = false): this {
    const options = join([2, 4], u16(MSS + 12), [4, 2, 3, 3, 7]);
    this.segment(0, 'S', { options, ack: 0 });
    this.path.seconds += this.path.roundTrip;
    this.segment(1, isRefused ? 'RA' : 'SA', isRefused ? {} : { options });
    if (!isRefused) this.segment(0, 'A');
    return this;
  }

  send(side: number, data: Buffer): void {
    const { path, next } = this;
    if (side === 1) path.seconds += path.roundTrip;
    let lost: { seq: number; payload: Buffer } | undefined;
    for (let at = 0, count = 1; at < data.length; at += MSS, count++) {
      const payload = data.subarray(at, at + MSS);
      const isLast = at + MSS >= data.length;
      if (!lost && !isLast && random.chance(LOSS)) {
        lost = { seq: next[side], payload };
        next[side] += payload.length;
        continue;
      }
      this.segment(side, isLast ? 'PA' : 'A', { payload });
      if (lost) {
        const options = join([5, 10], u32(lost.seq + MSS), u32(next[side]));
        this.segment(1 - side, 'A', { ack: lost.seq, options });
        if (!isLast && next[side] - lost.seq < 4 * MSS) continue;
        path.seconds += path.roundTrip;
        this.segment(side, 'A', lost);
        lost = undefined;
      } else if (count % 2 === 1 && !isLast) continue;
      this.segment(1 - side, 'A');
    }
  }

  close(): void {
    this.segment(0, 'FA');
    this.path.seconds += this.path.roundTrip;
    this.segment(1, 'FA');
    this.segment(0, 'A');
  }

  private segment(
    side: number,
    flags: string,
    given: { seq?: number; ack?: number; options?: Buffer; payload?: Buffer } = {},
  ): void {
    const { path, ports, next, clocks } = this;
    const { seq = next[side], ack = next[1 - side], payload = Buffer.alloc(0) } = given;
    const stamps = [side, 1 - side].flatMap((each) => u32(clocks[each] + Math.floor(1000 * path.seconds)));
    const options = join([8, 10], stamps, given.options ?? []);
    const window = flags.includes('S') ? 64_240 : 502;
    sendIp(
      path,
      side,
      IpProtocol.tcp,
      tcp(ports[side], ports[1 - side], { flags, seq, ack, window, options, payload }),
    );
    if (given.seq === undefined) next[side] += /[SF]/.test(flags) ? 1 : payload.length;
  }
}

const dnsName = (name: string): Buffer => join(...name.split('.').map((label) => join([label.length], label)), [0]);
const dnsRecord = (name: Buffer, type: number, data: Buffer): Buffer =>
  join(name, u16(type), u16(1), u32(random.integer(30, 3600)), u16(data.length), data);
const dnsHeader = (id: number, flags: number, questions: number, answers: number): Buffer =>
  join(...[id, flags, questions, answers, 0, 0].map(u16));
const FIRST_NAME = hex('c00c');

/** Asks for the address of the path's server. */
function lookUp(path: Path, name: string): void {
  const [from, { address }] = path.hosts;
  const [id, type] = [random.integer(0, 0xffff), address.length === 4 ? 1 : 28];
  const question = join(dnsName(name), u16(type), u16(1));
  const alias = dnsName(`edge.${name}.example.net`);
  const answers = random.pick([
    [],
    [dnsRecord(FIRST_NAME, type, address)],
    [dnsRecord(FIRST_NAME, type, address), dnsRecord(FIRST_NAME, type, server(from).address)],
    [dnsRecord(FIRST_NAME, 5, alias), dnsRecord(alias, type, address)],
  ]);
  const response = join(dnsHeader(id, answers.length > 0 ? 0x8180 : 0x8183, 1, answers.length), question, ...answers);
  const toResolver: Path = { ...path, hosts: [from, server(from, 'c00002')] };
  exchange(toResolver, 53, join(dnsHeader(id, 0x0100, 1, 0), question), random.chance(0.98) ? response : undefined);
  path.seconds = toResolver.seconds;
}

const httpHead = (...lines: string[]): Buffer => join(`${lines.join('\r\n')}\r\n\r\n`);

function httpRequest(host: string): Buffer {
  const target = `/${random.pick(WORDS)}/${noise(6).toString('hex')}`;
  const body = random.chance(0.1) ? `name=${random.pick(WORDS)}&token=${noise(24).toString('hex')}` : '';
  const head = httpHead(
    `${body ? 'POST' : 'GET'} ${target} HTTP/1.1`,
    `Host: ${host}`,
    `User-Agent: ${random.pick(AGENTS)}`,
    'Accept: text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8',
    'Accept-Language: en-US,en;q=0.5',
    'Accept-Encoding: gzip, deflate',
    `Referer: http://${host}/`,
    `Cookie: session=${noise(16).toString('hex')}; theme=dark`,
    'Connection: keep-alive',
    ...(body ? ['Content-Type: application/x-www-form-urlencoded', `Content-Length: ${body.length}`] : []),
  );
  return join(head, body);
}

function httpResponse(status: string, size: number): Buffer {
  const isChunked = size > 0 && random.chance(0.15);
  const head = httpHead(
    `HTTP/1.1 ${status}`,
    'Server: nginx/1.24.0',
    'Date: Tue, 14 Nov 2023 22:13:20 GMT',
    `Content-Type: ${size > 50_000 ? 'application/octet-stream' : 'text/plain; charset=utf-8'}`,
    isChunked ? 'Transfer-Encoding: chunked' : `Content-Length: ${size}`,
    'Connection: keep-alive',
    `ETag: "${noise(8).toString('hex')}"`,
    'Cache-Control: max-age=3600',
  );
  return isChunked ? join(head, `${size.toString(16)}\r\n`, text(size), '\r\n0\r\n\r\n') : join(head, text(size));
}

function browse(responses: readonly Buffer[]): void {
  const [path, host] = [pathTo(server), siteName()];
  lookUp(path, host);
  if (random.chance(0.12)) path.snaplen = 96;
  const connection = new Connection(path, 80).open();
  for (const response of responses) {
    connection.send(0, httpRequest(host));
    connection.send(1, response);
    path.seconds += random.real(0, 0.5);
  }
  connection.close();
}

/** Most objects are small, and a few are not. */
function webObject(): Buffer {
  const status = random.chance(0.7)
    ? '200 OK'
    : random.pick(['304 Not Modified', '404 Not Found', '503 Service Unavailable']);
  return httpResponse(status, status.startsWith('304') ? 0 : Math.round(100 * 150 ** (random.real() ** 2)));
}

/** Telnet's keystrokes and their echoes, on the administrators' VLAN. */
function remoteShell(): void {
  const path = pathTo((from) => server(from, 'c00002'), 0, 20);
  const connection = new Connection(path, 23).open();
  for (let count = 0; count < 80; count++) {
    for (const side of [0, 1]) connection.send(side, text(side === 1 && random.chance(0.1) ? 400 : 1));
    path.seconds += random.real(0.05, 0.4);
  }
  connection.close();
}

function askTime(): void {
  const stamp = (): Buffer => join(u32(0xe8fe_6f80 + random.integer(0, 60)), noise(4));
  const asked = stamp();
  const response = join(hex('240206e9 00000200 00000400 c0000201'), stamp(), asked, stamp(), stamp());
  exchange(pathTo(server), 123, join(hex('230006e9'), Buffer.alloc(36), asked), response);
}

function findServices(): void {
  const service = dnsName(`_${random.pick(['ipp', 'http', 'airplay', 'smb'])}._tcp.local`);
  const instance = join([7], 'printer', FIRST_NAME);
  const answers = [dnsRecord(service, 12, instance), dnsRecord(instance, 16, join([9], 'txtvers=1', [8], 'rp=queue'))];
  const message = random.chance(0.6)
    ? join(dnsHeader(0, 0, 1, 0), service, u16(12), u16(1))
    : join(dnsHeader(0, 0x8400, 0, answers.length), ...answers);
  sendIp(pathTo(group('e00000fb', '000000fb'), 0.4), 0, IpProtocol.udp, udp(5353, 5353, message));
}

function ping(): void {
  const path = pathTo(server);
  const [protocol, types] =
    path.hosts[0].address.length === 4 ? [IpProtocol.icmp, [8, 0]] : [IpProtocol.icmpv6, [128, 129]];
  const [id, data] = [noise(2), noise(56)];
  for (let sequence = 1; sequence <= 4; sequence++) {
    for (const side of [0, 1]) {
      sendIp(path, side, protocol, join([types[side], 0, 0, 0], id, u16(sequence), data));
      path.seconds += side === 0 ? path.roundTrip : 1;
    }
  }
}

function probeClosedPort(): void {
  const path = pathTo(server, 0);
  exchange(path, 33_500, text(32));
  const quoted = sent[sent.length - 1].bytes.subarray(14, 42);
  sendIp(path, 1, IpProtocol.icmp, join([3, 3], Buffer.alloc(6), quoted));
}

function findGateway(): void {
  const path = pathTo(() => ({ mac: GATEWAY, address: hex('0a000001') }), 0);
  const [from, to] = path.hosts;
  const message = (opcode: number, ...parties: Host[]): Buffer =>
    join(hex('0001 0800 0604'), u16(opcode), ...parties.flatMap(({ mac, address }) => [mac, address]));
  const toAll: Path = { ...path, hosts: [from, { ...to, mac: Buffer.alloc(6, 0xff) }] };
  sendFrame(toAll, 0, EtherType.arp, message(1, from, { ...to, mac: Buffer.alloc(6) }), 14);
  path.seconds = toAll.seconds;
  sendFrame(path, 1, EtherType.arp, message(2, to, from), 24);
}

/** An IGMP or an MLD report. */
function joinGroup(): void {
  const path = pathTo(group('e00000fb', '000000fb'), 0.5);
  const { address } = path.hosts[1];
  if (address.length === 4) sendIp(path, 0, 2, join(hex('1600 0904'), address), true);
  else sendIp(path, 0, IpProtocol.icmpv6, join([131], Buffer.alloc(7), address), true);
}

function spanningTree(): void {
  const bridge = join(hex('8000'), GATEWAY);
  const body = join(hex('424203 0000000000'), bridge, u32(0), bridge, hex('8001 0000 1400 0200 0f00'));
  sendFrame(
    pathTo(() => ({ mac: hex('0180c2000000'), address: hex('') })),
    0,
    body.length,
    body,
  );
}

/** How often each happens in the period. */
const ACTIVITIES: readonly (readonly [count: number, activity: () => void])[] = [
  [620, () => browse(Array.from({ length: random.pick([1, 1, 1, 2, 4]) }, webObject))],
  [3, () => browse([httpResponse('200 OK', random.integer(200_000, 400_000))])],
  [6, remoteShell],
  [60, () => new Connection(pathTo(server), 8443).open(true)],
  [1000, () => lookUp(pathTo(server), siteName())],
  [700, askTime],
  [900, findServices],
  [40, ping],
  [30, probeClosedPort],
  [250, findGateway],
  [150, joinGroup],
  [60, spanningTree],
];

/** The frames of one period, in order. */
export function officeTraffic(): readonly Sent[] {
  if (sent.length > 0) return sent;
  for (const [count, activity] of ACTIVITIES) for (let done = 0; done < count; done++) activity();
  return sent.sort((a, b) => a.seconds - b.seconds);
}
