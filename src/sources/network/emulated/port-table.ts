export const Port = { discard: 9, dns: 53, dhcpServer: 67, dhcpClient: 68, http: 80, closed: 8080 } as const;

const PAGE_BITS = 8;
const PAGE_SIZE = 1 << PAGE_BITS;

/**
 * What is bound to each port. A Map whose entries keep coming and going leaves its old tables behind, and those keep
 * closed sockets alive until a full garbage collection.
 */
export class PortTable<Bound> {
  private readonly pages = new Array<(Bound | undefined)[] | undefined>(PAGE_SIZE);

  get(port: number): Bound | undefined {
    return this.pages[port >> PAGE_BITS]?.[port % PAGE_SIZE];
  }

  set(port: number, bound: Bound | undefined): void {
    const page = this.pages[port >> PAGE_BITS] ?? new Array(PAGE_SIZE).fill(undefined);
    this.pages[port >> PAGE_BITS] = page;
    page[port % PAGE_SIZE] = bound;
  }

  delete(port: number): void {
    this.set(port, undefined);
  }
}
