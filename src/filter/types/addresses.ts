import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseIpv4, parseIpv6 } from '../../support/ip-address.ts';
import { personalConfigFolder } from '../../support/wireshark-config.ts';

export type Family = 'ipv4' | 'ipv6';

/** The first and last address of a subnet, as bytes. */
export interface Subnet {
  readonly first: Buffer;
  readonly last: Buffer;
}

const SYSTEM_HOSTS =
  process.platform === 'win32' ? join(process.env.SystemRoot ?? '', 'System32/drivers/etc/hosts') : '/etc/hosts';
const HEX_GROUP = /^(?:[\da-f]|(?:[\da-f]{2})+)$/i;

/** Hexadecimal bytes, separated by colons, hyphens or dots, or by nothing. One colon may lead, and one trail. */
export function parseBytes(text: string): Buffer | undefined {
  const groups = text.replace(/^:(?:0x)?|[:-]$/g, '').split(/[:.-]/);
  if (!groups.every((group) => HEX_GROUP.test(group))) return undefined;
  return Buffer.from(groups.map((group) => group.padStart(2, '0')).join(''), 'hex');
}

export function parseAddress(text: string, family: Family): Buffer | undefined {
  return family === 'ipv4' ? parseIpv4(text) : parseIpv6(text);
}

/** Looks in Wireshark's hosts file, then the system's. A filter never causes a query on the network. */
export function lookUpHost(name: string, family: Family): Buffer | undefined {
  const files = [join(personalConfigFolder(), 'hosts'), SYSTEM_HOSTS].filter(existsSync);
  for (const line of files.flatMap((file) => readFileSync(file, 'utf8').split('\n'))) {
    const [address, ...names] = line.replace(/#.*/, '').trim().toLowerCase().split(/\s+/);
    const found = names.includes(name.toLowerCase()) && parseAddress(address, family);
    if (found) return found;
  }
  return undefined;
}

export function subnet(address: Uint8Array, prefix: number): Subnet {
  const hostBits = (index: number): number => 0xff >> Math.min(8, Math.max(0, prefix - 8 * index));
  return {
    first: Buffer.from(address.map((byte, index) => byte & ~hostBits(index))),
    last: Buffer.from(address.map((byte, index) => byte | hostBits(index))),
  };
}
