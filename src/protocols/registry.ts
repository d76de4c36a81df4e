import { dhcp } from './application/dhcp.ts';
import { dns, llmnr, mdns } from './application/dns.ts';
import { http, ssdp } from './application/http.ts';
import { ntp } from './application/ntp.ts';
import { tls } from './application/tls.ts';
import { arp } from './network/arp.ts';
import { loopback, raw } from './network/bare-links.ts';
import { data } from './network/data.ts';
import { ethernet } from './network/ethernet.ts';
import { exportedPdu } from './network/exported-pdu.ts';
import { foreign } from './network/foreign.ts';
import { frame } from './network/frame.ts';
import { icmp } from './network/icmp.ts';
import { icmpv6 } from './network/icmpv6.ts';
import { ipv4 } from './network/ipv4.ts';
import { ipv6 } from './network/ipv6.ts';
import { authentication, destinationOptions, fragmentHeader, hopByHop, routing } from './network/ipv6-extensions.ts';
import { llc } from './network/llc.ts';
import { quic } from './network/quic.ts';
import { sll } from './network/sll.ts';
import { tcp } from './network/tcp/tcp.ts';
import { gre, vxlan } from './network/tunnels.ts';
import { udp } from './network/udp.ts';
import { providerBridge, vlan } from './network/vlan.ts';
import type { Protocol } from './protocol.ts';
import { serial } from './serial/serial.ts';
import { sermouse } from './sermouse/sermouse.ts';
import { tty } from './tty/tty.ts';
import { vcs } from './vcs/vcs.ts';

/** A protocol's index here is its id. */
export const PROTOCOLS: readonly Protocol[] = [
  frame,
  ethernet,
  vlan,
  providerBridge,
  llc,
  sll,
  loopback,
  raw,
  exportedPdu,
  arp,
  ipv4,
  ipv6,
  hopByHop,
  destinationOptions,
  routing,
  fragmentHeader,
  authentication,
  icmp,
  icmpv6,
  udp,
  tcp,
  vxlan,
  gre,
  quic,
  data,
  foreign,
  dns,
  mdns,
  llmnr,
  dhcp,
  ntp,
  http,
  ssdp,
  tls,
  sermouse,
  serial,
  tty,
  vcs,
];
