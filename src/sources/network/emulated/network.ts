import { Address, interfaceId, ipv6, UNSPECIFIED_IPV4, UNSPECIFIED_IPV6 } from './address.ts';
import { serveDiscard } from './bulk.ts';
import { DhcpClient, serveDhcp } from './dhcp/dhcp.ts';
import { serveDns } from './dns.ts';
import { Host, UNTAGGED, vlanOf } from './host.ts';
import { serveHttp } from './http.ts';
import type { Link } from './link.ts';

// Documentation addresses: RFC 9542 for Ethernet, RFC 5737 for IPv4 and RFC 3849 for IPv6.
const SERVER_MAC = Address.of(0x00, 0x00, 0x5e, 0x00, 0x53, 0x01);
const CLIENT_MAC = Address.of(0x00, 0x00, 0x5e, 0x00, 0x53, 0x02);
const IPV4_NETWORKS = new Map([
  [UNTAGGED, [192, 0, 2]],
  [100, [198, 51, 100]],
  [200, [203, 0, 113]],
]);
const HostNumber = { server: 1, client: 10, absent: 99 } as const;

/** The client and the server as they see each other on one VLAN, with their addresses in place. */
export class Subnet {
  readonly client: Host;
  readonly server: Host;
  /** Addresses that nobody answers for. */
  readonly absent: { readonly ipv4: Address; readonly ipv6: Address };

  constructor(link: Link, vlan: number, network: readonly number[]) {
    const prefix = [0x2001, 0xdb8, Number.parseInt(String(vlan), 16)];
    this.client = new Host(link.clientEnd, CLIENT_MAC, vlan);
    this.client.ipv4 = Address.of(...network, HostNumber.client);
    this.client.ipv6 = ipv6(prefix, interfaceId(CLIENT_MAC));
    this.server = new Host(link.serverEnd, SERVER_MAC, vlan);
    this.server.ipv4 = Address.of(...network, HostNumber.server);
    this.server.ipv6 = ipv6(prefix, [HostNumber.server]);
    this.server.ndp.isRouter = true;
    this.absent = { ipv4: Address.of(...network, HostNumber.absent), ipv6: ipv6(prefix, [HostNumber.absent]) };
    serveDhcp(this.server, this.client.ipv4);
    serveDns(this.server);
    serveHttp(this.server);
    serveDiscard(this.server);
  }
}

/** Both hosts on all their VLANs. */
export class Network {
  readonly untagged: Subnet;
  readonly tagged: readonly Subnet[];
  readonly dhcp: DhcpClient;

  constructor(readonly link: Link) {
    const subnets = new Map([...IPV4_NETWORKS].map(([vlan, network]) => [vlan, new Subnet(link, vlan, network)]));
    [this.untagged, ...this.tagged] = subnets.values();
    this.dhcp = new DhcpClient(this.untagged.client);
    link.clientEnd.onFrame = (packet) => subnets.get(vlanOf(packet))?.client.receive(packet);
    link.serverEnd.onFrame = (packet) => subnets.get(vlanOf(packet))?.server.receive(packet);
  }

  /** Leaves the client to find its addresses for itself. */
  clearClientAddresses(): void {
    this.untagged.client.ipv4 = UNSPECIFIED_IPV4;
    this.untagged.client.ipv6 = UNSPECIFIED_IPV6;
  }

  flushNeighbours(): void {
    for (const { client, server } of [this.untagged, ...this.tagged]) {
      client.neighbours.flush();
      server.neighbours.flush();
    }
  }
}
