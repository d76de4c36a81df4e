import { Activities } from './activities.ts';
import { MAX_FILE_BYTES } from './bulk.ts';
import type { Link } from './link.ts';
import { Network } from './network.ts';
import type { VethEmuOptions } from './options.ts';
import { runScript, type Script, together } from './script.ts';

const SMALL_FILE_BYTES = 48_000;
/** In milliseconds. The mix pings as `ping -i 0.2` does, to leave time for the rest. */
const PingInterval = { usual: 1000, quick: 200 } as const;

type Scenario = (hosts: Activities, network: Network) => Script;

/** Does each activity once in every round, in a new order, with a pause after each. */
function* inRounds(hosts: Activities, { link }: Network, activities: readonly (() => Script)[]): Script {
  for (;;) {
    for (const activity of link.random.shuffled(activities)) {
      yield* activity();
      yield hosts.pause(100, 600);
    }
  }
}

const repeating =
  (activity: (hosts: Activities) => Script): Scenario =>
  (hosts, network) =>
    inRounds(hosts, network, [() => activity(hosts)]);

function everydayActivities(hosts: Activities): (() => Script)[] {
  return [
    () => hosts.ping('ipv4', 3, PingInterval.quick),
    () => hosts.ping('ipv6', 3, PingInterval.quick),
    () => hosts.askDns(),
    () => hosts.browse(),
  ];
}

function* firstContact(hosts: Activities): Script {
  yield* hosts.lease();
  yield* hosts.ping('ipv4', 2, PingInterval.quick);
  yield* hosts.browse();
}

function* mixed(hosts: Activities, network: Network): Script {
  network.clearClientAddresses();
  yield together(firstContact(hosts), hosts.autoconfigure());
  const tagged = network.tagged.map((subnet) => new Activities(network, subnet));
  yield* inRounds(hosts, network, [
    ...everydayActivities(hosts),
    () => hosts.askDns(),
    () => hosts.browse(),
    () => hosts.browse(),
    () => tagged[0].ping('ipv4', 2, PingInterval.quick),
    () => tagged[1].browse(),
    () => hosts.transfer(SMALL_FILE_BYTES),
    () => (network.link.random.chance(0.5) ? hosts.flap(SMALL_FILE_BYTES) : hosts.renewLease()),
  ]);
}

function* dhcp(hosts: Activities, network: Network): Script {
  for (;;) {
    yield* hosts.lease();
    yield hosts.pause(1000, 3000);
    yield* hosts.renewLease();
    yield hosts.pause(1000, 3000);
    network.dhcp.release();
    yield hosts.pause(1000, 3000);
  }
}

function* rejoin(hosts: Activities): Script {
  yield* hosts.autoconfigure();
  yield* hosts.findNeighbours('ipv6');
}

function vlan(hosts: Activities, network: Network): Script {
  const tagged = network.tagged.flatMap((subnet) => everydayActivities(new Activities(network, subnet)));
  return inRounds(hosts, network, tagged);
}

function* linkFlap(hosts: Activities, network: Network): Script {
  yield* hosts.lease();
  yield* inRounds(hosts, network, [() => hosts.flap(4 * SMALL_FILE_BYTES)]);
}

const SCENARIOS: Readonly<Record<VethEmuOptions['scenario'], Scenario>> = {
  mixed,
  dhcp,
  arp: repeating((hosts) => hosts.findNeighbours('ipv4')),
  ndp: repeating(rejoin),
  ping: repeating((hosts) => hosts.ping('ipv4', 100, PingInterval.usual)),
  ping6: repeating((hosts) => hosts.ping('ipv6', 100, PingInterval.usual)),
  dns: repeating((hosts) => hosts.askDns()),
  http: repeating((hosts) => hosts.browse()),
  bulk: repeating((hosts) => hosts.transfer(MAX_FILE_BYTES)),
  vlan,
  'link-flap': linkFlap,
};

/** Sets the hosts going. No scenario ends, so the scheduler always has something to do. */
export function startScenario(name: VethEmuOptions['scenario'], link: Link): void {
  const network = new Network(link);
  runScript(SCENARIOS[name](new Activities(network, network.untagged), network));
}
