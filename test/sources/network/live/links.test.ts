import { execFileSync } from 'node:child_process';
import { openSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { LinkType } from '../../../../src/capfile/frame.ts';
import { listLinks } from '../../../../src/linux/links.ts';
import { NetlinkSocket } from '../../../../src/linux/netlink.ts';
import { withDescriptor } from '../../../../src/linux/system-files.ts';
import { carriesOwnTraffic } from '../../../../src/sources/network/live/survey/topology.ts';
import { LAB_NEEDS } from '../../../support/namespaces.ts';
import { lacks } from '../../../support/needs.ts';
import { until } from '../../../support/run.ts';
import { capture, lab, listPairs, numbered, numberOf, recordDockerContainer, useLab } from './support.ts';

const inside = (pid: number, script: string) => lab.sh(`nsenter --net --target ${pid} sh -ec "$1"`, script);
/** Sends one UDP datagram. */
const send = (pid: number, address: string, port = 9) =>
  inside(pid, `echo hi | socat -u - UDP-SENDTO:${address}:${port}`);

/** A program holds the device open, as slirp4netns or a VPN client does. */
async function addTun(pid: number, name: string, type: 'tun' | 'tap', address: string) {
  const device = `TUN:${address},tun-name=${name},tun-type=${type},iff-up`;
  lab.start(['nsenter', '--net', '--target', `${pid}`, 'socat', '-u', device, '/dev/null']);
  await until(async () => new RegExp(`${name}: .*LOWER_UP`).test(await lab.ip(pid, 'link')));
}

describe.skipIf(lacks(...LAB_NEEDS, 'socat', '/dev/net/tun'))('links of other kinds', () => {
  useLab();

  it("takes a container's tap and tun devices, each with its own link type and filter", async () => {
    const pid = await lab.addProcess();
    recordDockerContainer('vpn', pid);
    await addTun(pid, 'tap0', 'tap', '192.0.2.2/24');
    await addTun(pid, 'tun0', 'tun', '198.51.100.2/24');
    await lab.ip(pid, 'neighbour', 'add', '192.0.2.1', 'lladdr', '02:00:00:00:00:01', 'dev', 'tap0');
    expect((await listPairs()).map(({ name }) => name)).toEqual(['vpn/tap0', 'vpn/tun0']);
    const running = await capture(['--container', 'vpn', '-f', 'udp port 9']);
    for (const port of [7, 9]) for (const address of ['192.0.2.1', '198.51.100.1']) await send(pid, address, port);
    const { frames } = await running.stop();
    expect(frames.map((frame) => [frame.interface.name, frame.interface.linkType, frame.length])).toEqual([
      ['vpn/tap0', LinkType.ethernet, 45],
      ['vpn/tun0', LinkType.raw, 31],
    ]);
    expect(frames[1].data[0]).toBe(0x45);
    const classic = await capture(['--container', 'vpn', '-f', 'udp', '-F', 'pcap']);
    for (const address of ['198.51.100.1', '192.0.2.1']) await send(pid, address);
    const leftOut = expect.stringContaining('tun0 in docker container vpn is left out');
    expect(await classic.stop()).toMatchObject({ code: 0, frames: [{ length: 45 }], stderr: leftOut });
    const { stderr, code } = await (await capture(['--container', 'vpn', '-f', 'ether host 2:0:0:0:0:1'])).stop();
    expect([code, stderr]).toEqual([0, expect.stringContaining('tun0 in docker container vpn has no Ethernet header')]);
  });

  it('gives each frame of the loopback once, and says when containers share one', async () => {
    const pid = await lab.addProcess();
    await lab.addPair(['host'], ['eth0', pid]);
    await lab.ip(pid, 'link', 'set', 'lo', 'up');
    const sidecar = await lab.sh(`nsenter --net --target ${pid} sleep 600 >&- 2>&- & echo $!`);
    await until(async () => (await lab.sh(`cat /proc/${sidecar.trim()}/comm`)) === 'sleep\n');
    recordDockerContainer('web', pid);
    recordDockerContainer('side', Number(sidecar));
    const [usual, loopback] = await Promise.all(
      [[], ['--device', 'lo']].map((args) => capture(['--container', 'side', '-f', 'udp', ...args])),
    );
    await send(pid, '127.0.0.1');
    const hint = expect.stringContaining('2 containers share the network of docker container web');
    expect(await usual.stop()).toMatchObject({ frames: [], stderr: hint });
    const { frames, stderr } = await loopback.stop();
    expect(frames.map((frame) => frame.interface.name)).toEqual(['web/lo']);
    expect(stderr).not.toEqual(hint);
  });

  it('takes the ports of a bridge, and the bridge itself only by name', async () => {
    const pid = await lab.addProcess();
    await lab.addPair(['host'], ['eth0', pid]);
    await inside(
      pid,
      'ip link add br0 type bridge; ip link set eth0 master br0; ip link set br0 address 02:00:00:00:00:02 up',
    );
    await until(async () => (await lab.ip(pid, '-d', 'link', 'show', 'eth0')).includes('state forwarding'));
    const captures = await Promise.all(
      [[], ['--device', 'br0']].map((args) => capture(['--pid', `${pid}`, '-f', 'len = 64', ...args])),
    );
    await lab.send(['host'], numbered(1));
    const names = await Promise.all(
      captures.map(async (each) => (await each.stop()).frames.map((frame) => frame.interface.name)),
    );
    expect(names).toEqual([[`pid:${pid}/eth0`], [`pid:${pid}/br0`]]);
  });

  it('demands no choice of the only pair, or of a namespace that has only its loopback', async () => {
    await lab.addPair(['near'], ['far', await lab.addProcess()]);
    const only = await capture([]);
    await lab.send(['near'], numbered(1));
    expect((await only.stop()).frames.map(numberOf)).toEqual([0]);
    const { stderr } = await (await capture(['--pid', `${await lab.addProcess()}`])).stop();
    expect(stderr).toMatch(/capturing on pid:\d+\/lo/);
  });

  it('reads a list of links again if it changed meanwhile', async () => {
    await lab.sh('for i in $(seq 60); do echo link add name a$i type veth peer name b$i; done | ip -batch -');
    const socket = withDescriptor(openSync(lab.namespacePath(), 'r'), (fd) => new NetlinkSocket(fd));
    const { read } = socket;
    socket.read = (...args) => {
      const more = read.apply(socket, args);
      socket.read = read;
      execFileSync('nsenter', [`--net=${lab.namespacePath()}`, 'ip', 'link', 'delete', 'a1'], { env: lab.env });
      return more;
    };
    const names = listLinks(socket).map(({ name }) => name);
    socket.close();
    expect([names.length, names.includes('b1')]).toEqual([119, false]);
  });
});

it.each([
  ['a macvlan whose parent is elsewhere', { kind: 'macvlan', peerIndex: 2, peerNamespaceId: 0 }, true],
  ['a VLAN on a neighbour', { kind: 'vlan', peerIndex: 2 }, false],
  ["a tunnel driver's idle device", { name: 'sit0', framing: 'ip', state: 'down' }, false],
  ['a CAN bus', { framing: undefined }, false],
])('decides whether to take %s', (_, facts, isTaken) => {
  const link = { index: 5, peerIndex: 5, name: 'eth0', framing: 'ethernet', state: 'up', ...facts };
  expect(carriesOwnTraffic(link, [link])).toBe(isTaken);
});
