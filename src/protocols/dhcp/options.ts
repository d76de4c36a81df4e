// The values of DHCP options (RFC 2132 and later). A value of the wrong length gives no field.

import { domainName, type NameContext } from '../dns/domain-name.ts';
import { type Display, flag, HEX, named, placed, YES } from '../kit/declare.ts';
import type { FieldType, PlacedField } from '../kit/field.ts';
import {
  type Cases,
  custom,
  either,
  fixed,
  heading,
  ifAny,
  type Part,
  repeated,
  rest,
  scalar,
  sequence,
  tagged,
  u8,
  when,
} from '../kit/layout.ts';
import { DhcpOption } from '../kit/registered-numbers.ts';
import { HARDWARE_TYPES } from '../kit/value-strings.ts';
import * as names from './names.ts';

export const HARDWARE_TYPE = u8('dhcp.hw.type', 'Hardware type', { ...HEX, ...HARDWARE_TYPES });
export const CLIENT_MAC = scalar('dhcp.hw.mac_addr', 'Client MAC address', 'ether');

/** Ethernet and IEEE 802. */
export const hasMacAddress = (type: number, length: number): boolean => (type === 1 || type === 6) && length === 6;

const ENABLED = named({ 0: 'Disabled', 1: 'Enabled' });

function one(name: string, title: string, type: FieldType, display?: Display): Part {
  const field = placed(`dhcp.option.${name}`, title, type, 0, display);
  return when(({ left }) => left === field.places[0].width, fixed(field));
}

/** As many whole entries of `size` bytes as there are. */
function list(size: number, ...parts: Part[]): Part {
  const entry = sequence(...parts);
  return {
    fields: entry.fields,
    read(cursor) {
      while (cursor.left >= size) entry.read(cursor);
    },
  };
}

const ipv4 = (name: string, title: string): Part => scalar(`dhcp.option.${name}`, title, 'ipv4');
const addresses = (name: string, title: string): Part => list(4, ipv4(name, title));
const text = (name: string, title: string): Part => rest(`dhcp.option.${name}`, title, 'string');

const FQDN_NAME = 'dhcp.fqdn.name';
const fqdnFlag = (letter: string, title: string, mask: number, clear: string, set: string): PlacedField =>
  flag(`dhcp.fqdn.${letter}`, title, 0, mask, named({ 0: clear, 1: set }));

/** RFC 4702. */
const CLIENT_FQDN = when<NameContext>(
  ({ left }) => left >= 3,
  fixed(
    placed('dhcp.fqdn.flags', 'FQDN flags', 'uint8', 0, HEX),
    fqdnFlag('n', 'No server updates', 8, 'Some server updates', 'No server updates'),
    fqdnFlag('e', 'Encoding', 4, 'ASCII encoding', 'Binary encoding'),
    fqdnFlag('o', 'Server overrides', 2, 'No override', 'Override'),
    fqdnFlag('s', 'Server updates', 1, 'Client', 'Server'),
  ),
  u8('dhcp.fqdn.rcode1', 'A record result'),
  u8('dhcp.fqdn.rcode2', 'PTR record result'),
  ifAny(
    either<NameContext>(
      ({ bytes, context }) => (bytes[context.origin] & 4) !== 0,
      domainName(FQDN_NAME, 'Client name'),
      rest(FQDN_NAME, 'Client name', 'string'),
    ),
  ),
);

const AGENT = 'dhcp.option.agent_information_option';

/** RFC 3046. */
const AGENT_SUBOPTION = tagged({
  type: placed(`${AGENT}.suboption`, 'Relay agent suboption', 'uint8', 0, names.AGENT_SUBOPTIONS),
  length: placed('dhcp.option.suboption_length', 'Suboption length', 'uint8', 0),
  value: heading(`${AGENT}.value`, 'Suboption value', 'bytes'),
  cases: {
    1: rest(`${AGENT}.agent_circuit_id`, 'Agent circuit ID'),
    2: rest(`${AGENT}.agent_remote_id`, 'Agent remote ID'),
    5: scalar(`${AGENT}.link_selection`, 'Link selection', 'ipv4'),
    6: rest(`${AGENT}.subscriber_id`, 'Subscriber ID', 'string'),
    11: scalar(`${AGENT}.server_id_override`, 'Server ID override', 'ipv4'),
  },
});

/** RFC 3442: a prefix length, as many bytes as the prefix needs, and a router. */
const CLASSLESS_ROUTES = repeated(
  custom('dhcp.option.classless_static_route', 'Classless static route', 'bytes', (cursor, field) => {
    const bits = cursor.bytes[cursor.at];
    cursor.take(field, bits > 32 ? -1 : 5 + Math.ceil(bits / 8));
  }),
);

export const OPTION_VALUES: Cases<NameContext> = {
  1: one('subnet_mask', 'Subnet mask', 'ipv4'),
  2: one('time_offset', 'Time offset', 'int32'),
  3: addresses('router', 'Router'),
  4: addresses('time_server', 'Time server'),
  5: addresses('name_server', 'IEN 116 name server'),
  6: addresses('domain_name_server', 'Domain name server'),
  7: addresses('log_server', 'Log server'),
  12: text('hostname', 'Host name'),
  13: one('boot_file_size', 'Boot file size', 'uint16'),
  15: text('domain_name', 'Domain name'),
  17: text('root_path', 'Root path'),
  19: one('ip_forwarding', 'IP forwarding', 'boolean', ENABLED),
  23: one('default_ip_ttl', 'Default IP TTL', 'uint8'),
  26: one('interface_mtu', 'Interface MTU', 'uint16'),
  27: one('all_subnets_are_local', 'All subnets are local', 'boolean', YES),
  28: one('broadcast_address', 'Broadcast address', 'ipv4'),
  31: one('perform_router_discover', 'Perform router discovery', 'boolean', ENABLED),
  33: list(8, ipv4('static_route.ip', 'Static route'), ipv4('static_route.router', 'Router of a static route')),
  35: one('arp_cache_timeout', 'ARP cache timeout', 'uint32'),
  40: text('nis_domain', 'NIS domain'),
  41: addresses('nis_server', 'NIS server'),
  42: addresses('ntp_server', 'NTP server'),
  44: addresses('netbios_over_tcpip_name_server', 'NetBIOS name server'),
  46: one('netbios_over_tcpip_node_type', 'NetBIOS node type', 'uint8', names.NODE_TYPES),
  47: text('netbios_over_tcpip_scope', 'NetBIOS scope'),
  50: one('requested_ip_address', 'Requested IP address', 'ipv4'),
  51: one('ip_address_lease_time', 'Lease time', 'uint32'),
  [DhcpOption.overload]: one('option_overload', 'Option overload', 'uint8', names.OVERLOADS),
  [DhcpOption.messageType]: ifAny(u8('dhcp.option.dhcp', 'DHCP message type', names.MESSAGE_TYPES)),
  54: one('dhcp_server_id', 'Server identifier', 'ipv4'),
  55: repeated(u8('dhcp.option.request_list_item', 'Requested parameter')),
  56: text('message', 'Message'),
  57: one('dhcp_max_message_size', 'Maximum message size', 'uint16'),
  58: one('renewal_time_value', 'Renewal time', 'uint32'),
  59: one('rebinding_time_value', 'Rebinding time', 'uint32'),
  60: text('vendor_class_id', 'Vendor class identifier'),
  61: when(({ bytes, at, left }) => hasMacAddress(bytes[at], left - 1), HARDWARE_TYPE, CLIENT_MAC),
  66: text('tftp_server_name', 'TFTP server name'),
  67: text('bootfile_name', 'Boot file name'),
  69: addresses('smtp_server', 'SMTP server'),
  81: CLIENT_FQDN,
  82: repeated(AGENT_SUBOPTION),
  91: one('client_last_transaction_time', 'Client last transaction time', 'uint32'),
  92: addresses('associated_ip_option', 'Associated IP address'),
  93: list(
    2,
    scalar('dhcp.option.client_system_architecture', 'Client system architecture', 'uint16', names.ARCHITECTURES),
  ),
  100: text('tz_pcode', 'POSIX time zone'),
  101: text('tz_tcode', 'Time zone name'),
  108: one('ipv6only_preferred_wait_time', 'IPv6-only wait time', 'uint32'),
  114: text('captive_portal', 'Captive portal'),
  116: one('dhcp_auto_configuration', 'Auto-configuration', 'uint8', names.AUTO_CONFIGURATION),
  118: addresses('subnet_selection_option', 'Subnet selection'),
  119: repeated(domainName('dhcp.option.dhcp_dns_domain_search_list_fqdn', 'Search domain')),
  121: CLASSLESS_ROUTES,
  150: addresses('tftp_server_address', 'TFTP server address'),
  160: text('captive_portal', 'Captive portal'),
  161: text('mudurl', 'MUD URL'),
  249: CLASSLESS_ROUTES,
  252: text('private_proxy_autodiscovery', 'Proxy autodiscovery'),
};
