// `-z expert`.

import { expertItemsOf, GROUP_NAMES } from '../dissection/expert-items.ts';
import { requireField } from '../print/field-names.ts';
import { Severity } from '../protocols/kit/expert.ts';
import { PROTOCOLS } from '../protocols/registry.ts';
import { printable } from '../support/printable.ts';
import { ofFrames, ownDepth, rightIn, type Statistic, writeLines } from './statistic.ts';

/** From the gravest down. */
const LEVELS = [
  { word: 'error', title: 'Errors', severity: Severity.Error },
  { word: 'warn', title: 'Warns', severity: Severity.Warning },
  { word: 'note', title: 'Notes', severity: Severity.Note },
  { word: 'chat', title: 'Chats', severity: Severity.Chat },
  { word: 'comment', title: 'Comments', severity: Severity.Comment },
];

/** Wireshark's short names, where they are not the filter names in capitals. */
const SHORT_NAMES: Readonly<Partial<Record<string, string>>> = {
  arp: 'ARP/RARP',
  dhcp: 'DHCP/BOOTP',
  eth: 'Ethernet',
  frame: 'Frame',
  icmpv6: 'ICMPv6',
  ip: 'IPv4',
  ipv6: 'IPv6',
  mdns: 'mDNS',
};

const row = (count: string | number, rest: string): string => `${rightIn(12, count)} ${rest}`;
const columns = (group: string, protocol: string, summary: string): string =>
  `${rightIn(10, group)} ${rightIn(18, protocol)}  ${summary}`;

function section(title: string, counts: ReadonlyMap<string, number>): string[] {
  const total = [...counts.values()].reduce((sum, count) => sum + count, 0);
  const head = ['', `${title} (${total})`, '=============', row('Frequency', columns('Group', 'Protocol', 'Summary'))];
  return total === 0 ? [] : [...head, ...[...counts].map(([text, count]) => row(count, printable(text)))];
}

export const expert: Statistic = ({ words, macros }) => {
  const lowest = LEVELS.findIndex(({ word }) => word === words[0]?.toLowerCase());
  const levels = lowest < 0 ? LEVELS : LEVELS.slice(0, lowest + 1);
  return ofFrames(words.slice(lowest < 0 ? 0 : 1).join(), macros, [requireField('_ws.expert')], (packet, out) => {
    const tallies = new Map<number, Map<string, number>>(levels.map(({ severity }) => [severity, new Map()]));
    return {
      frame() {
        for (const layer of packet.layers.slice(0, ownDepth(packet))) {
          const { name } = PROTOCOLS[layer.protocol];
          for (const { severity, group, message } of expertItemsOf(layer)) {
            const counts = tallies.get(severity);
            const text = columns(GROUP_NAMES[group], SHORT_NAMES[name] ?? name.toUpperCase(), message);
            counts?.set(text, (counts.get(text) ?? 0) + 1);
          }
        }
      },
      end: () =>
        writeLines(
          out,
          levels.flatMap(({ title, severity }) => section(title, tallies.get(severity) ?? new Map())),
        ),
    };
  });
};
