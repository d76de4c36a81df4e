// The names that Wireshark is to show for the addresses of containers and named namespaces.
import type { AddressName } from '../../../../capfile/address-names.ts';
import { readProcFile } from '../../../../linux/processes.ts';
import { formatIpv6 } from '../../../../protocols/kit/addresses.ts';
import { labelOf } from '../../containers/container.ts';
import { formatAddress, isEngineMade } from './names.ts';
import type { End, Namespace, Topology } from './topology.ts';

const LOOPBACK = /^127\.|^::1$/;

/** Anyone may read these of a namespace that they may not enter. */
function addressesFromOutside(pid: number): string[] {
  const ipv4 = readProcFile(pid, 'net/fib_trie').match(/[\d.]+(?=\n\s+\/32 host LOCAL)/g) ?? [];
  const ipv6 = readProcFile(pid, 'net/if_inet6').match(/^[\da-f]{32}/gm) ?? [];
  return [...ipv4, ...ipv6.map((hex) => formatIpv6(Buffer.from(hex, 'hex')))];
}

export function addressesIn({ links, ends, spares, pids }: Namespace): string[] {
  if (!links) return addressesFromOutside(pids[0]);
  return [...ends, ...spares].flatMap(({ addresses }) => addresses.map(formatAddress));
}

function nameOf({ isOwn, owner, names: [name] }: Namespace): string | undefined {
  if (owner?.containers.length) return labelOf(owner.containers[0]);
  return isOwn || isEngineMade(name) ? undefined : (name ?? owner?.hostName);
}

/** An address that several namespaces use goes to the one that is captured, and else to none. */
export function addressNames({ namespaces }: Topology, isCaptured: (end: End | undefined) => boolean): AddressName[] {
  const users = new Map<string, Set<Namespace>>();
  for (const namespace of namespaces) {
    for (const address of addressesIn(namespace)) users.set(address, (users.get(address) ?? new Set()).add(namespace));
  }
  const hasCaptured = ({ ends }: Namespace): boolean => ends.some((end) => isCaptured(end) || isCaptured(end.peer));
  return [...users].flatMap(([address, all]) => {
    if (LOOPBACK.test(address)) return [];
    const chosen = all.size === 1 ? [...all] : [...all].filter(hasCaptured);
    const name = chosen.length === 1 ? nameOf(chosen[0]) : undefined;
    return name === undefined ? [] : { address, name };
  });
}
