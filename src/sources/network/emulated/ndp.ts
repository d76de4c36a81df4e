import { IpProtocol, NdOption, Icmpv6Type as Type } from '../../../protocols/kit/registered-numbers.ts';
import { Address, groupMac, interfaceId, ipv6, solicitedNode, UNSPECIFIED_IPV6 } from './address.ts';
import { DEFAULT_HOP_LIMIT, type IpStack } from './ip-stack.ts';
import { MTU, type PacketBuffer } from './packet-buffer.ts';
import { Retry, SECOND, Timer } from './scheduler.ts';

const Advertised = { router: 0x8000_0000, solicited: 0x4000_0000, override: 0x2000_0000 } as const;

const ALL_NODES = ipv6([0xff02], [1]);
const ALL_ROUTERS = ipv6([0xff02], [2]);
const ALL_MLDV2_ROUTERS = ipv6([0xff02], [0x16]);
const CHANGE_TO_EXCLUDE = 4;
/** A hop-by-hop header with the Router Alert option and padding. */
const ROUTER_ALERT = Uint8Array.of(IpProtocol.icmpv6, 0, 5, 2, 0, 0, 1, 0);
const ON_LINK_AUTONOMOUS = 0xc0;
const Lifetime = { router: 1800, valid: 86_400, preferred: 14_400 } as const;
/** Where the prefix lies in the advertisements that `advertiseRouter` builds. */
const PREFIX_OFFSET = 32;

const ND_HOP_LIMIT = 255;
const RETRANS_TIMER = SECOND;
const ROUTER_SOLICITATION_WAITS = [4 * SECOND, 4 * SECOND, 4 * SECOND];

/** Neighbour discovery (RFC 4861), and address autoconfiguration with duplicate address detection (RFC 4862). */
export class NeighbourDiscovery {
  /** A router keeps the global address that it was given, and advertises its prefix. */
  isRouter = false;
  private readonly routerSearch: Retry;
  private readonly detection: Timer;
  private onUnique: () => void = () => {};
  private onConfigured: () => void = () => {};

  constructor(private readonly host: IpStack) {
    const solicit = (): void => this.solicitRouter();
    this.routerSearch = new Retry(host.scheduler, ROUTER_SOLICITATION_WAITS, solicit, () => this.onConfigured());
    this.detection = new Timer(host.scheduler, () => this.onUnique());
  }

  /** Does what an interface does when it comes up. `done` also comes if no router answers. */
  configure(done: () => void): void {
    this.onConfigured = done;
    this.routerSearch.stop();
    this.detectDuplicates(this.host.linkLocal, () => {
      if (this.isRouter) this.detectDuplicates(this.host.ipv6, done);
      else this.routerSearch.start();
    });
  }

  solicit(target: Address, mac?: Address): void {
    const packet = this.message(Type.neighbourSolicitation).uint32(0).address(target);
    packet.route(this.host.sourceFor(target), mac ? target : solicitedNode(target));
    this.send(this.withMac(packet, NdOption.sourceAddress), mac);
  }

  receive(packet: PacketBuffer): void {
    const type = packet.bytes[packet.start];
    if (type === Type.neighbourSolicitation) this.answer(packet);
    else if (type === Type.neighbourAdvertisement) this.host.neighbours.learn(targetOf(packet), macOption(packet));
    else if (type === Type.routerSolicitation && this.isRouter) this.advertiseRouter();
    else if (type === Type.routerAdvertisement && this.routerSearch.running) this.takePrefix(packet);
  }

  private detectDuplicates(address: Address, unique: () => void): void {
    const group = solicitedNode(address);
    if (address === this.host.linkLocal) this.joinGroup(group);
    this.send(this.message(Type.neighbourSolicitation).uint32(0).address(address).route(UNSPECIFIED_IPV6, group));
    this.onUnique = unique;
    this.detection.start(RETRANS_TIMER);
  }

  /** An MLDv2 report (RFC 3810), from a host whose link-local address is still tentative. */
  private joinGroup(group: Address): void {
    const packet = this.message(Type.listenerReportV2).uint32(1).uint8(CHANGE_TO_EXCLUDE).zeros(3).address(group);
    packet.route(UNSPECIFIED_IPV6, ALL_MLDV2_ROUTERS).putTransportChecksum(2, IpProtocol.icmpv6);
    packet.bytes.set(ROUTER_ALERT, packet.prepend(ROUTER_ALERT.length));
    this.host.sendIp(packet, IpProtocol.hopByHop, 1);
  }

  private solicitRouter(): void {
    const packet = this.message(Type.routerSolicitation).uint32(0).route(this.host.linkLocal, ALL_ROUTERS);
    this.send(this.withMac(packet, NdOption.sourceAddress));
  }

  private advertiseRouter(): void {
    const packet = this.message(Type.routerAdvertisement).route(this.host.linkLocal, ALL_NODES);
    packet.uint8(DEFAULT_HOP_LIMIT).uint8(0).uint16(Lifetime.router).zeros(8);
    packet.uint8(NdOption.prefix).uint8(4).uint8(64).uint8(ON_LINK_AUTONOMOUS);
    packet.uint32(Lifetime.valid).uint32(Lifetime.preferred).zeros(4);
    packet.append(this.host.ipv6.bytes.subarray(0, 8)).zeros(8);
    packet.uint8(NdOption.mtu).uint8(1).zeros(2).uint32(MTU);
    this.send(this.withMac(packet, NdOption.sourceAddress));
  }

  private takePrefix({ bytes, start }: PacketBuffer): void {
    const prefix = bytes.subarray(start + PREFIX_OFFSET, start + PREFIX_OFFSET + 8);
    const address = Address.of(...prefix, ...interfaceId(this.host.mac));
    this.routerSearch.stop();
    this.detectDuplicates(address, () => {
      this.host.ipv6 = address;
      this.onConfigured();
    });
  }

  private answer(solicitation: PacketBuffer): void {
    const target = targetOf(solicitation);
    if (!this.host.owns(target)) return;
    const mac = macOption(solicitation);
    const flags = Advertised.solicited + Advertised.override + (this.isRouter ? Advertised.router : 0);
    const packet = this.message(Type.neighbourAdvertisement).uint32(flags).address(target);
    this.send(this.withMac(packet.route(target, solicitation.source), NdOption.targetAddress), mac);
    this.host.neighbours.learn(solicitation.source, mac);
  }

  private message(type: number): PacketBuffer {
    return this.host.allocate().uint32(type << 24);
  }

  private withMac(packet: PacketBuffer, option: number): PacketBuffer {
    return packet.uint8(option).uint8(1).address(this.host.mac);
  }

  private send(packet: PacketBuffer, mac = groupMac(packet.destination)): void {
    packet.putTransportChecksum(2, IpProtocol.icmpv6);
    this.host.addIpHeader(packet, IpProtocol.icmpv6, ND_HOP_LIMIT);
    this.host.sendIpFrame(packet, mac);
  }
}

function targetOf({ bytes, start }: PacketBuffer): Address {
  return Address.at(bytes, start + 8, 16);
}

/** The link-layer address option, which comes last. */
function macOption({ bytes, end }: PacketBuffer): Address {
  return Address.at(bytes, end - 6, 6);
}
