import { IpProtocol } from '../../../../protocols/kit/registered-numbers.ts';
import { ACK, RST, SYN } from '../../../../protocols/tcp/segment.ts';
import type { Address } from '../address.ts';
import type { IpStack } from '../ip-stack.ts';
import type { PacketBuffer } from '../packet-buffer.ts';
import { PortTable } from '../port-table.ts';
import { type Application, Connection } from './connection.ts';
import { Segment } from './segment.ts';

/** Finds the connection for each segment. With one client, its port alone tells connections apart. */
export class Tcp {
  readonly listeners = new Map<number, (connection: Connection) => Application>();
  readonly connections = new PortTable<Connection>();
  private readonly incoming = new Segment();

  constructor(private readonly host: IpStack) {}

  connect(remote: Address, remotePort: number, start: (connection: Connection) => Application): void {
    const clientPort = this.host.ephemeralPort();
    const ends = { local: this.host.sourceFor(remote), localPort: clientPort, remote, remotePort, clientPort };
    new Connection(this.host, this.connections, ends, start).connect();
  }

  receive(packet: PacketBuffer): void {
    const segment = this.incoming.read(packet);
    const { sourcePort: remotePort, destinationPort: localPort } = segment;
    const clientPort = Math.max(localPort, remotePort);
    const connection = this.connections.get(clientPort);
    const listener = segment.flags === SYN ? this.listeners.get(localPort) : undefined;
    if (connection) connection.receive(segment, packet);
    else if (listener) {
      const ends = { local: packet.destination, localPort, remote: packet.source, remotePort, clientPort };
      new Connection(this.host, this.connections, ends, listener).accept(segment);
    } else if (!(segment.flags & RST)) this.refuse(segment, packet);
  }

  /** RFC 9293, section 3.10.7.1. */
  private refuse(segment: Segment, { source, destination }: PacketBuffer): void {
    const reset = new Segment();
    reset.sourcePort = segment.destinationPort;
    reset.destinationPort = segment.sourcePort;
    reset.sequence = segment.acknowledgment;
    reset.acknowledgment = segment.sequence + 1;
    reset.flags = segment.flags & ACK ? RST : RST | ACK;
    const packet = this.host.allocate().route(destination, source);
    reset.write(packet);
    this.host.sendIp(packet, IpProtocol.tcp);
  }
}
