import { LinkType } from '../../capfile/frame.ts';
import { EMULATION_OPTIONS } from '../emulation.ts';
import type { OptionSchema, OptionValues } from '../options.ts';
import type { Source } from '../source.ts';

const OPTIONS = {
  scenario: {
    type: 'selector',
    label: 'Scenario',
    help: 'What the two hosts do.',
    group: 'Traffic',
    default: 'mixed',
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
    default: 0,
    range: [0, 10_000],
  },
  ...EMULATION_OPTIONS,
} as const satisfies OptionSchema;

export type VethEmuOptions = OptionValues<typeof OPTIONS>;

export const vethEmu: Source<typeof OPTIONS> = {
  name: 'veth-emu',
  title: 'Emulated veth pair',
  emulated: true,
  linkType: LinkType.ethernet,
  options: OPTIONS,
  examples: [
    ['-c 40', 'watch two hosts come up and talk'],
    ['--scenario bulk --loss 2 --latency 10 -Y tcp.analysis.flags', 'see TCP recover from loss'],
    ['--seed 1 --start-time 0 --speed 0 -c 100000 -w trace.pcapng', 'make the same trace every time'],
  ],
  open: async (options, request) => (await import('./capture.ts')).openEmulatedPair(options, request),
};
