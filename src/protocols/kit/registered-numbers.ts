// The registered numbers by which protocols name each other, and those that decoders and emulators share.

export const EtherType = {
  ipv4: 0x0800,
  arp: 0x0806,
  erspan3: 0x22eb,
  bridgedEthernet: 0x6558,
  rarp: 0x8035,
  vlan: 0x8100,
  ipv6: 0x86dd,
  ppp: 0x880b,
  mpls: 0x8847,
  mplsMulticast: 0x8848,
  pppoeDiscovery: 0x8863,
  pppoeSession: 0x8864,
  jumboLlc: 0x8870,
  providerBridge: 0x88a8,
  erspan: 0x88be,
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

/** UDP's. Linux has one of its own for VXLAN. */
export const TunnelPort = { gre: 4754, vxlan: 4789, geneve: 6081, mpls: 6635, linuxVxlan: 8472, tzsp: 37_008 } as const;

export const Icmpv6Type = {
  unreachable: 1,
  packetTooBig: 2,
  parameterProblem: 4,
  echoRequest: 128,
  echoReply: 129,
  listenerQuery: 130,
  listenerReport: 131,
  listenerDone: 132,
  routerSolicitation: 133,
  routerAdvertisement: 134,
  neighbourSolicitation: 135,
  neighbourAdvertisement: 136,
  redirect: 137,
  listenerReportV2: 143,
} as const;

export const NdOption = {
  sourceAddress: 1,
  targetAddress: 2,
  prefix: 3,
  redirectedHeader: 4,
  mtu: 5,
  nonce: 14,
  route: 24,
  dnsServers: 25,
  dnsSearchList: 31,
} as const;

/** RFC 2132. */
export const DhcpOption = {
  pad: 0,
  subnetMask: 1,
  router: 3,
  nameServer: 6,
  hostName: 12,
  domainName: 15,
  requestedAddress: 50,
  leaseTime: 51,
  overload: 52,
  messageType: 53,
  serverId: 54,
  parameterRequests: 55,
  end: 255,
} as const;
export const DHCP_MAGIC_COOKIE = 0x6382_5363;

/** The values of the `checksum.status` fields. */
export const ChecksumStatus = { bad: 0, good: 1, unverified: 2, notPresent: 3, illegal: 4 } as const;

export const TLS_PORTS = [
  324, 443, 465, 631, 636, 802, 853, 993, 995, 1300, 2221, 2443, 3249, 3250, 3251, 3252, 3496, 5061, 5671, 5684, 5868,
  8883, 11_207, 19_999,
];
