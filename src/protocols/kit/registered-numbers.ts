// The registered numbers by which protocols name each other.

export const EtherType = {
  ipv4: 0x0800,
  arp: 0x0806,
  bridgedEthernet: 0x6558,
  rarp: 0x8035,
  vlan: 0x8100,
  ipv6: 0x86dd,
  mpls: 0x8847,
  mplsMulticast: 0x8848,
  jumboLlc: 0x8870,
  providerBridge: 0x88a8,
  oldQinQ: 0x9100,
} as const;

export const IpProtocol = {
  hopByHop: 0,
  icmp: 1,
  ipv4: 4,
  tcp: 6,
  udp: 17,
  ipv6: 41,
  routing: 43,
  fragment: 44,
  gre: 47,
  authentication: 51,
  icmpv6: 58,
  destinationOptions: 60,
  mpls: 137,
  ethernet: 143,
} as const;

/** The values of the `checksum.status` fields. */
export const ChecksumStatus = { bad: 0, good: 1, unverified: 2, notPresent: 3, illegal: 4 } as const;
