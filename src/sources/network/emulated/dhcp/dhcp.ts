import { uint32 } from '../../../../protocols/kit/bytes.ts';
import { DhcpOption as Option } from '../../../../protocols/kit/registered-numbers.ts';
import { type Address, BROADCAST_IPV4, UNSPECIFIED_IPV4 } from '../address.ts';
import type { Host } from '../host.ts';
import { Port } from '../port-table.ts';
import { MILLISECOND, Retry, SECOND, Timer } from '../scheduler.ts';
import { type DhcpMessage, MessageType, readDhcp, writeDhcp } from './message.ts';

const LEASE_SECONDS = 120;
/** RFC 2131, section 4.1. */
const BACKOFF = [4, 8, 16, 32].map((seconds) => seconds * SECOND);
/** Shorter than RFC 5227's, as in today's clients. */
const PROBE_WAITS = [100 * MILLISECOND, 100 * MILLISECOND];
const HOST_NAME = Buffer.from('client');
const WANTED = Uint8Array.of(Option.subnetMask, Option.router, Option.nameServer, Option.domainName);

/** Leases one address, and names itself as the router and name server. */
export function serveDhcp(host: Host, leased: Address): void {
  const options = new Map([
    [Option.serverId, host.ipv4.bytes],
    [Option.leaseTime, Uint8Array.of(0, 0, 0, LEASE_SECONDS)],
    [Option.subnetMask, Uint8Array.of(255, 255, 255, 0)],
    [Option.router, host.ipv4.bytes],
    [Option.nameServer, host.ipv4.bytes],
    [Option.domainName, Buffer.from('example.com')],
  ]);
  host.udp.sockets.set(Port.dhcpServer, (packet) => {
    const request = readDhcp(packet);
    if (request.type === MessageType.release) return;
    const type = request.type === MessageType.discover ? MessageType.offer : MessageType.ack;
    const reply = writeDhcp(host.allocate(), { ...request, type, yourAddress: leased, options });
    host.udp.send(reply.route(host.ipv4, leased), Port.dhcpServer, Port.dhcpClient, request.mac);
  });
}

type State = 'selecting' | 'requesting' | 'rebooting' | 'renewing' | 'bound' | 'released';

/** The client of RFC 2131, section 4.4. Whenever it runs out of attempts, it drops its address and starts again. */
export class DhcpClient {
  private state: State = 'released';
  private transaction = 0;
  private offered = UNSPECIFIED_IPV4;
  private server = UNSPECIFIED_IPV4;
  private onBound: (() => void) | undefined;
  private readonly exchange: Retry;
  private readonly probing: Retry;
  private readonly renewal: Timer;

  constructor(private readonly host: Host) {
    const { scheduler } = host;
    const ask = (): void => this.send(this.state === 'selecting' ? MessageType.discover : MessageType.request);
    const probe = (): void => host.arp.probe(this.offered);
    this.exchange = new Retry(scheduler, BACKOFF, ask, () => this.begin('selecting'));
    this.probing = new Retry(scheduler, PROBE_WAITS, probe, () => this.bind());
    this.renewal = new Timer(scheduler, () => this.begin('renewing'));
    host.udp.sockets.set(Port.dhcpClient, (packet) => this.receive(readDhcp(packet), packet.source));
  }

  /** Gets a lease, or confirms the one that it has. */
  acquire(done: () => void): void {
    this.onBound = done;
    this.begin(this.host.ipv4 === UNSPECIFIED_IPV4 ? 'selecting' : 'rebooting');
  }

  renew(done: () => void): void {
    this.onBound = done;
    if (this.state === 'bound' && !this.probing.running) this.begin('renewing');
  }

  /** Tells the server, and goes on answering ARP for the address until `acquire`. */
  release(): void {
    this.enter('released');
    this.send(MessageType.release);
  }

  private enter(state: State): void {
    this.state = state;
    this.transaction = this.host.random.uint32();
    for (const timer of [this.exchange, this.probing, this.renewal]) timer.stop();
  }

  private begin(state: State): void {
    if (state === 'selecting' || this.state === 'released') this.host.ipv4 = UNSPECIFIED_IPV4;
    this.enter(this.host.ipv4 === UNSPECIFIED_IPV4 ? 'selecting' : state);
    this.exchange.start();
  }

  private receive({ type, transaction, yourAddress, options }: DhcpMessage, server: Address): void {
    if (transaction !== this.transaction || !this.exchange.running) return;
    if (type === MessageType.offer && this.state === 'selecting') {
      this.state = 'requesting';
      this.offered = yourAddress;
      this.server = server;
      this.exchange.start();
    } else if (type === MessageType.ack) {
      const lease = options.get(Option.leaseTime);
      this.enter('bound');
      if (lease) this.renewal.start((uint32(lease, 0) / 2) * SECOND);
      if (this.host.ipv4 === this.offered) this.finish();
      else this.probing.start();
    }
  }

  private bind(): void {
    this.host.ipv4 = this.offered;
    this.host.arp.announce();
    this.finish();
  }

  private finish(): void {
    const { onBound } = this;
    this.onBound = undefined;
    onBound?.();
  }

  /** Table 4 of RFC 2131 says which state sends which addresses. */
  private send(type: number): void {
    const { host, state, transaction } = this;
    const hasLease = state === 'renewing' || state === 'released';
    const options = new Map<number, Uint8Array>([[Option.hostName, HOST_NAME]]);
    if (state === 'requesting' || state === 'rebooting') options.set(Option.requestedAddress, this.offered.bytes);
    if (state === 'requesting' || state === 'released') options.set(Option.serverId, this.server.bytes);
    if (state !== 'released') options.set(Option.parameterRequests, WANTED);
    const clientAddress = hasLease ? host.ipv4 : UNSPECIFIED_IPV4;
    const message = { type, transaction, mac: host.mac, clientAddress, yourAddress: UNSPECIFIED_IPV4, options };
    const packet = writeDhcp(host.allocate(), message).route(clientAddress, hasLease ? this.server : BROADCAST_IPV4);
    host.udp.send(packet, Port.dhcpClient, Port.dhcpServer);
  }
}
