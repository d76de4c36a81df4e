import { parseIpv4, parseIpv6 } from '../support/ip-address.ts';
import { RecentMap } from '../support/recent-map.ts';

/** A name for Wireshark to show in place of an address. */
export interface AddressName {
  /** IPv4 or IPv6, as text. */
  readonly address: string;
  readonly name: string;
}

export const addressBytes = ({ address }: Pick<AddressName, 'address'>): Buffer | undefined =>
  parseIpv4(address) ?? parseIpv6(address);

/** Pods come and go for weeks, and with IPv6 each has an address of its own. */
export const MOST_NAMES = 65_536;

/** The latest name of each address. */
export class NameTable {
  private readonly names = new RecentMap<string, string>(MOST_NAMES);

  get all(): AddressName[] {
    return Array.from(this.names, ([address, name]) => ({ address, name }));
  }

  /** Gives those that are news. */
  add(names: readonly AddressName[]): AddressName[] {
    return names.filter(({ address, name }) => {
      const isNews = this.names.get(address) !== name;
      this.names.delete(address);
      this.names.set(address, name);
      return isNews;
    });
  }
}

/** A number is quicker to look up than text. */
export type AddressKey = number | string;

export function keyOf(bytes: Uint8Array, at: number, width: number): AddressKey {
  if (width === 4) return (bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3];
  return String.fromCharCode(...bytes.subarray(at, at + width));
}

/**
 * The names that a trace has given so far, by an address's bytes.
 * @public for the library's declarations
 */
export class HostNames {
  /** Each name, and whether it came only after a frame with its address had been read. */
  readonly given = new RecentMap<string, boolean>(MOST_NAMES);
  /** Set once the whole trace has been read, so that a second pass has each address's last name throughout. */
  isComplete = false;
  private readonly names = new RecentMap<AddressKey, string>(MOST_NAMES);
  private readonly unnamed: Set<AddressKey> | undefined;

  /** To tell which names came late, it must keep the addresses that were read without one. */
  constructor(tellsLate = false) {
    this.unnamed = tellsLate ? new Set() : undefined;
  }

  /** Whether `nameOf` has nothing to give or to keep. */
  get isIdle(): boolean {
    return this.names.size === 0 && !this.unnamed;
  }

  add(address: Uint8Array, name: string): void {
    if (this.isComplete) return;
    const key = keyOf(address, 0, address.length);
    this.names.delete(key);
    this.names.set(key, name);
    this.given.set(name, (this.unnamed?.delete(key) ?? false) || (this.given.get(name) ?? false));
  }

  nameOf(bytes: Uint8Array, at: number, width: number): string | undefined {
    const key = keyOf(bytes, at, width);
    const name = this.names.get(key);
    if (name === undefined && this.unnamed && this.unnamed.size < MOST_NAMES) this.unnamed.add(key);
    return name;
  }
}
