/** A name for Wireshark to show in place of an address. */
export interface AddressName {
  /** IPv4 or IPv6, as text. */
  readonly address: string;
  readonly name: string;
}

/** Pods come and go for weeks, and with IPv6 each has an address of its own. */
const MOST_NAMES = 65_536;

/** The latest name of each address. */
export class NameTable {
  private readonly names = new Map<string, string>();

  get all(): AddressName[] {
    return Array.from(this.names, ([address, name]) => ({ address, name }));
  }

  /** Gives those that are news. */
  add(names: readonly AddressName[]): AddressName[] {
    return names.filter(({ address, name }) => {
      const isNews = this.names.get(address) !== name;
      this.names.delete(address);
      this.names.set(address, name);
      if (this.names.size > MOST_NAMES) this.names.delete(this.names.keys().next().value as string);
      return isNews;
    });
  }
}
