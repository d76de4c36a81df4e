import type { Address } from './address.ts';
import type { PacketBuffer } from './packet-buffer.ts';
import { Retry, type Scheduler, SECOND } from './scheduler.ts';

// RFC 4861, section 10. Linux uses the same for ARP.
const REACHABLE_TIME = 30 * SECOND;
const SOLICITATION_WAITS = [SECOND, SECOND, SECOND];
const MAX_WAITING_PACKETS = 8;

interface Neighbour {
  mac?: Address;
  staleAt: number;
  readonly waiting: PacketBuffer[];
  readonly solicitation: Retry;
}

export interface NeighbourLink {
  /** Asks for `target`'s Ethernet address: everyone, or only `mac` to confirm it. */
  solicit(target: Address, mac?: Address): void;
  sendIpFrame(packet: PacketBuffer, mac: Address): void;
}

/** The cache that ARP and IPv6 neighbour discovery fill. */
export class Neighbours {
  private readonly entries = new Map<Address, Neighbour>();

  constructor(
    private readonly scheduler: Scheduler,
    private readonly link: NeighbourLink,
  ) {}

  /** Sends an IP packet, or holds it until its destination is resolved. A stale entry is used, and confirmed. */
  send(packet: PacketBuffer): void {
    const { mac, staleAt, waiting, solicitation } = this.entry(packet.destination);
    if (mac) this.link.sendIpFrame(packet, mac);
    else if (waiting.length < MAX_WAITING_PACKETS) waiting.push(packet);
    if (this.scheduler.now >= staleAt && !solicitation.running) solicitation.start();
  }

  resolve(address: Address): void {
    this.entry(address).solicitation.start();
  }

  learn(address: Address, mac: Address): void {
    const entry = this.entry(address);
    entry.mac = mac;
    entry.staleAt = this.scheduler.now + REACHABLE_TIME;
    entry.solicitation.stop();
    for (const packet of entry.waiting.splice(0)) this.link.sendIpFrame(packet, mac);
  }

  flush(): void {
    for (const entry of this.entries.values()) entry.solicitation.stop();
    this.entries.clear();
  }

  private entry(address: Address): Neighbour {
    return this.entries.get(address) ?? this.addEntry(address);
  }

  private addEntry(address: Address): Neighbour {
    const solicit = (): void => this.link.solicit(address, entry.mac);
    const solicitation = new Retry(this.scheduler, SOLICITATION_WAITS, solicit, () => this.entries.delete(address));
    const entry: Neighbour = { mac: undefined, staleAt: 0, waiting: [], solicitation };
    this.entries.set(address, entry);
    return entry;
  }
}
