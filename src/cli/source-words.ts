// The words of `devcap capture SOURCE` that are the source's own: its flags, then devices and a filter.

import { existsSync } from 'node:fs';
import type { Options } from 'yargs';
import type { GivenOptions, OptionSchema } from '../sources/kit/options/schema.ts';
import { describeValues } from '../sources/kit/options/values.ts';
import { type Source, takesBpf } from '../sources/kit/source.ts';
import { isPortName } from '../sources/serial/line/port-names.ts';
import { UsageError } from '../support/errors.ts';
import { printable } from '../support/printable.ts';
import { repeatedValue } from './command.ts';

const GROUP = 'Source:';

/** yargs only collects the text. `readOptions` checks it, as it does for Wireshark. */
export function sourceFlags(schema: OptionSchema): Record<string, Options> {
  const flags = Object.entries(schema).map(([name, option]): [string, Options] => {
    const isSwitch = option.type === 'boolean' || option.type === 'boolflag';
    const operand = isSwitch ? '' : `${option.placeholder ?? ('range' in option ? 'N' : 'VALUE')}: `;
    const values = describeValues({ ...option, placeholder: undefined });
    const describe = `${operand}${option.help}${values && ` [${values}]`}`;
    return [name, isSwitch ? { type: 'boolean', describe, group: GROUP } : repeatedValue(describe, GROUP)];
  });
  return Object.fromEntries(flags);
}

export function givenOptions(schema: OptionSchema, args: Readonly<Record<string, unknown>>): GivenOptions {
  const names = Object.keys(schema).filter((name) => args[name] !== undefined);
  return new Map(names.map((name) => [name, [args[name]].flat().map(String)]));
}

/** The words with which a filter of pcap-filter(7) can start. */
export const BPF_WORD =
  /^(not|host|net|port|portrange|src|dst|gateway|ether|link|ip6?|r?arp|tcp|udp|sctp|icmp6?|igmp|igrp|pim|vrrp|carp|ah|esp|stp|llc|vlan|mpls|pppoe[ds]|geneve|vxlan|proto|protochain|broadcast|multicast|inbound|outbound|ifindex|less|greater|len)$/;
const LINK_NAME = /^[\w.*/@:-]+$/;
const DEVICE_NAME = /^\/dev\/|^(tty\w*|vcs\w*|pts\/)?\d+$/;

function isDevice(source: Source, word: string): boolean {
  if (!('device' in source.options)) return false;
  if (takesBpf(source)) return LINK_NAME.test(word) && !BPF_WORD.test(word);
  return (
    DEVICE_NAME.test(word) || isPortName(word) || (!source.takesCommand && (/^\.*\//.test(word) || existsSync(word)))
  );
}

/** A display filter starts with a field of the source's own, where a forgotten `--` leaves a command. */
function isCommand(source: Source, word: string): boolean {
  return (
    source.takesCommand === true &&
    !takesBpf(source) &&
    !/^(not\b|[!($"]|\w+\(|(frame|tty|serial|dev|fuse|_ws|exported_pdu|modbus|mbrtu|nmea0183)(\.|$|\s))/.test(word)
  );
}

export function readOperands(source: Source, words: readonly string[]): { devices: string[]; filter?: string } {
  const filterAt = words.findIndex((word) => !isDevice(source, word));
  if (filterAt < 0) return { devices: [...words] };
  if (isCommand(source, words[filterAt])) {
    throw new UsageError(`unexpected word "${printable(words[filterAt])}"; put the command after --`);
  }
  return { devices: words.slice(0, filterAt), filter: words.slice(filterAt).join(' ') };
}
