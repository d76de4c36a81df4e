import { dev } from './devices/dev/dev.ts';
import { fuse } from './devices/fuse/fuse.ts';
import { serial } from './devices/serial/serial.ts';
import { sermouse } from './devices/sermouse/sermouse.ts';
import { tty } from './devices/tty/tty.ts';
import { vcs } from './devices/vcs/vcs.ts';
import { dhcp } from './dhcp/dhcp.ts';
import { dns, llmnr, mdns } from './dns/dns.ts';
import { gquic, ssh } from './foreign/by-content.ts';
import { data } from './foreign/data.ts';
import { foreign } from './foreign/foreign.ts';
import { grpc } from './grpc/grpc.ts';
import { http, ssdp } from './http/http.ts';
import { http2 } from './http2/http2.ts';
import { icmp } from './icmp/icmp.ts';
import { icmpv6 } from './icmp/icmpv6.ts';
import { ipv4 } from './ip/v4/ipv4.ts';
import { authentication, destinationOptions, fragmentHeader, hopByHop, routing } from './ip/v6/extensions.ts';
import { ipv6 } from './ip/v6/ipv6.ts';
import type { Protocol } from './kit/protocol.ts';
import { arp } from './link/arp.ts';
import { loopback, raw } from './link/bare-links.ts';
import { ethernet } from './link/ethernet.ts';
import { exportedPdu } from './link/exported-pdu.ts';
import { frame } from './link/frame.ts';
import { llc } from './link/llc.ts';
import { pktap } from './link/pktap.ts';
import { ppp } from './link/ppp.ts';
import { pppoeDiscovery, pppoeSession } from './link/pppoe.ts';
import { sll } from './link/sll.ts';
import { providerBridge, vlan } from './link/vlan.ts';
import { modbus } from './modbus/modbus.ts';
import { modbusRtu } from './modbus/rtu.ts';
import { modbusTcp, modbusUdp } from './modbus/tcp.ts';
import { nmea } from './nmea/nmea.ts';
import { ntp } from './ntp/ntp.ts';
import { quic } from './quic/quic.ts';
import { tcp } from './tcp/tcp.ts';
import { tls, tlsInQuic } from './tls/tls.ts';
import { erspan } from './tunnels/erspan.ts';
import { geneve } from './tunnels/geneve.ts';
import { gre } from './tunnels/gre.ts';
import { mpls } from './tunnels/mpls.ts';
import { tzsp } from './tunnels/tzsp.ts';
import { vxlan } from './tunnels/vxlan.ts';
import { udp } from './udp/udp.ts';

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
  pktap,
  pppoeSession,
  pppoeDiscovery,
  ppp,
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
  geneve,
  mpls,
  erspan,
  tzsp,
  quic,
  gquic,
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
  tlsInQuic,
  http2,
  grpc,
  ssh,
  modbusTcp,
  modbusUdp,
  modbusRtu,
  modbus,
  nmea,
  sermouse,
  serial,
  tty,
  vcs,
  dev,
  fuse,
];
