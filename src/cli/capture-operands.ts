// The words of `devcap capture SOURCE` that belong to no flag: devices, and then a filter.
import { existsSync } from 'node:fs';
import { type Source, takesBpf } from '../sources/kit/source.ts';
import { UsageError } from '../support/errors.ts';
import { printable } from '../support/printable.ts';

/** The words with which a filter of pcap-filter(7) can start. */
const BPF_WORD =
  /^(not|host|net|port|portrange|src|dst|gateway|ether|link|ip6?|r?arp|tcp|udp|sctp|icmp6?|igmp|igrp|pim|vrrp|carp|ah|esp|stp|llc|vlan|mpls|pppoe[ds]|geneve|vxlan|proto|protochain|broadcast|multicast|inbound|outbound|ifindex|less|greater|len)$/;
const LINK_NAME = /^[\w.*/@:-]+$/;
const DEVICE_NAME = /^\/dev\/|^(tty\w*|vcs\w*|pts\/)?\d+$/;

function isDevice(source: Source, word: string): boolean {
  if (!('device' in source.options)) return false;
  if (takesBpf(source)) return LINK_NAME.test(word) && !BPF_WORD.test(word);
  return DEVICE_NAME.test(word) || (!source.takesCommand && (/^\.*\//.test(word) || existsSync(word)));
}

/** A display filter starts with a field of the source's own, where a forgotten `--` leaves a command. */
function isCommand(source: Source, word: string): boolean {
  return (
    source.takesCommand === true &&
    !takesBpf(source) &&
    !/^(not\b|[!($]|(frame|tty|serial|dev|fuse)(\.|$|\s))/.test(word)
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
