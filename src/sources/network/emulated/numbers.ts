export const EtherType = { ipv4: 0x0800, arp: 0x0806, vlan: 0x8100, ipv6: 0x86dd } as const;
export const IpProtocol = { hopByHop: 0, icmp: 1, tcp: 6, udp: 17, icmpv6: 58 } as const;
export const Port = { discard: 9, dns: 53, dhcpServer: 67, dhcpClient: 68, http: 80, closed: 8080 } as const;

export const DEFAULT_HOP_LIMIT = 64;
export const HARDWARE_ETHERNET = 1;
