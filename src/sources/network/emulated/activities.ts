import type { Random } from '../../../support/random.ts';
import type { Address } from './address.ts';
import { upload } from './bulk.ts';
import { lookUp, Question, RecordType, reverseName } from './dns.ts';
import { fetchAll, type Request, textContent } from './http.ts';
import type { Network, Subnet } from './network.ts';
import { Port } from './port-table.ts';
import { MILLISECOND } from './scheduler.ts';
import { type Script, type Step, single, together } from './script.ts';

const QUESTIONS = [
  new Question('www.example.com', RecordType.a),
  new Question('www.example.com', RecordType.aaaa),
  new Question('api.example.com', RecordType.a),
  new Question('api.example.com', RecordType.mx),
  new Question('example.com', RecordType.mx),
  new Question('example.com', RecordType.ns),
  new Question('example.com', RecordType.txt),
  new Question('missing.example.com', RecordType.a),
];

const get = (path: string): Request => ({ method: 'GET', path });

/** A server's name, as asked for over IPv4 and IPv6. */
function site(name: string): { readonly v4: Question; readonly v6: Question } {
  return { v4: new Question(name, RecordType.a), v6: new Question(name, RecordType.aaaa) };
}

const [WWW, API, FILES] = ['www.example.com', 'api.example.com', 'files.example.com'].map(site);
const NOTE = textContent('application/json', '{"title":"Hello","done":false}');
const VISITS = [
  { site: WWW, requests: [get('/'), get('/style.css'), get('/favicon.ico')] },
  { site: WWW, requests: [get('/index.html'), get('/')] },
  { site: API, requests: [get('/api/status?verbose=1')] },
  { site: API, requests: [{ method: 'POST', path: '/api/notes', content: NOTE }, get('/api/report')] },
];

const IPV6_SHARE = 0.3;
const WRONG_PORT_SHARE = 0.05;

/** The things that the hosts do. Each is a script that ends, whatever the link loses. */
export class Activities {
  private readonly random: Random;

  constructor(
    private readonly network: Network,
    private readonly subnet: Subnet,
  ) {
    this.random = network.link.random;
  }

  /** Waits between `low` and `high` milliseconds. */
  pause(low: number, high: number): Step {
    return (done) => this.network.link.scheduler.after(Math.round(this.random.real(low, high) * MILLISECOND), done);
  }

  *lease(): Script {
    yield (done) => this.network.dhcp.acquire(done);
  }

  *autoconfigure(): Script {
    const { client, server } = this.subnet;
    yield together(...[client, server].map((host) => single((done) => host.ndp.configure(done))));
  }

  *renewLease(): Script {
    yield (done) => this.network.dhcp.renew(done);
  }

  /** The client looks for the server, the server for the client, and now and then either for nobody. */
  *findNeighbours(family: 'ipv4' | 'ipv6'): Script {
    const { client, server, absent } = this.subnet;
    client.neighbours.flush();
    client.neighbours.resolve(server[family]);
    yield this.pause(100, 500);
    if (server.owns(server[family]) && client.owns(client[family])) server.neighbours.resolve(client[family]);
    yield this.pause(100, 500);
    if (this.random.chance(0.3)) server.neighbours.resolve(absent[family]);
    else if (family === 'ipv4') server.arp.announce();
    else client.neighbours.resolve(server.linkLocal);
  }

  *ping(family: 'ipv4' | 'ipv6', count: number, interval: number): Script {
    const identifier = this.random.integer(1, 0xffff);
    for (let sequence = 1; sequence <= count; sequence++) {
      this.subnet.client.icmp.sendEcho(this.subnet.server[family], identifier, sequence);
      yield this.pause(interval, interval + 1);
    }
  }

  *askDns(): Script {
    const { client, server } = this.subnet;
    const isReverse = this.random.chance(0.1);
    const question = isReverse ? new Question(reverseName(server.ipv4), RecordType.ptr) : this.random.pick(QUESTIONS);
    yield (done) => lookUp(client, this.random.chance(IPV6_SHARE) ? server.ipv6 : server.ipv4, question, done);
  }

  browse(): Script {
    const visit = this.random.pick(VISITS);
    return this.fetch(visit.site, visit.requests, this.random.chance(WRONG_PORT_SHARE) ? Port.closed : Port.http);
  }

  /** Downloads a file and uploads one, each of up to `size` bytes. */
  *transfer(size: number): Script {
    const { client, server } = this.subnet;
    yield* this.fetch(FILES, [get(`/files/${this.random.integer(size / 2, size)}.bin`)]);
    yield (done) => upload(client, server.ipv4, this.random.integer(size / 2, size), done);
  }

  /** Takes the link down in the middle of a transfer, and up again. */
  *flap(size: number): Script {
    yield together(this.transfer(size), this.outage());
  }

  private *outage(): Script {
    const { link } = this.network;
    // The look-up, the handshake and the request take three round trips.
    const dataFlows = (7 * link.impairment.latency) / MILLISECOND;
    yield this.pause(dataFlows + 0.4, dataFlows + 0.7);
    link.setCarrier(false);
    this.network.flushNeighbours();
    yield this.pause(500, 1500);
    link.setCarrier(true);
    // What both hosts do when their ends get carrier.
    yield together(this.lease(), this.autoconfigure());
  }

  private *fetch({ v4, v6 }: typeof WWW, requests: readonly Request[], port: number = Port.http): Script {
    const { client, server } = this.subnet;
    const question = client.owns(client.ipv6) && this.random.chance(IPV6_SHARE) ? v6 : v4;
    const serverCloses = this.random.chance(0.5);
    const connect = (address: Address | undefined, done: () => void): void =>
      address ? fetchAll(client, { name: question.name, address, port, requests, serverCloses }, done) : done();
    yield (done) => lookUp(client, server.ipv4, question, (address) => connect(address, done));
  }
}
