import { EMULATION_OPTIONS, SCENARIO_OPTION } from '../../kit/emulation.ts';
import type { OptionSchema, OptionValues } from '../../kit/options/schema.ts';

export const OPTIONS = {
  scenario: {
    ...SCENARIO_OPTION,
    help: 'What the two hosts do.',
    group: 'Traffic',
    choices: [
      { value: 'mixed', label: 'A mix of all the others' },
      { value: 'dhcp', label: 'DHCP: lease, renewal and release' },
      { value: 'arp', label: 'ARP: requests, replies and announcements' },
      { value: 'ndp', label: 'IPv6 neighbour discovery' },
      { value: 'ping', label: 'Ping over IPv4' },
      { value: 'ping6', label: 'Ping over IPv6' },
      { value: 'dns', label: 'DNS look-ups' },
      { value: 'http', label: 'HTTP over TCP' },
      { value: 'bulk', label: 'Bulk transfer in both directions' },
      { value: 'vlan', label: 'Two 802.1Q VLANs' },
      { value: 'link-flap', label: 'The link goes down and up during a transfer' },
    ],
  },
  loss: {
    type: 'double',
    label: 'Loss (%)',
    help: 'The percentage of frames that the link loses, in each direction.',
    group: 'Traffic',
    placeholder: 'PERCENT',
    default: 0,
    range: [0, 100],
  },
  latency: {
    type: 'double',
    label: 'Latency (ms)',
    help: 'The one-way delay that the link adds, in milliseconds.',
    group: 'Traffic',
    placeholder: 'MS',
    unit: 'ms',
    default: 0,
    range: [0, 10_000],
  },
  ...EMULATION_OPTIONS,
} as const satisfies OptionSchema;

export type VethEmuOptions = OptionValues<typeof OPTIONS>;
