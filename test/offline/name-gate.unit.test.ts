import { expect, it } from 'vitest';
import { Frame } from '../../src/capfile/frame.ts';
import { NameGate } from '../../src/offline/name-gate.ts';
import { Random } from '../../src/support/random.ts';
import {
  address4,
  address6,
  eth,
  ethIp,
  ethIp6,
  hex,
  icmp,
  ip,
  ip6,
  join,
  mac,
  tag,
  u16,
  udp,
} from '../protocols/kit/craft.ts';
import { batchOf } from '../support/frame-batch.ts';

function gate() {
  const written: string[] = [];
  const names = new NameGate<string>((name) => written.push(name));
  const see = (bytes: Buffer, linkType = 1) => {
    const frame = Object.assign(new Frame(), { interface: { linkType } });
    frame.setBytes(join('before', bytes), 6);
    names.frame(frame);
  };
  const nameAll = () => {
    for (let host = 1; host < 255; host++) {
      names.add(Buffer.from(address4(host)), `v4:${host}`);
      names.add(address6(host), `v6:${host}`);
    }
  };
  return { names, written, see, nameAll };
}

const INNER = { from: 3, to: 4 };
const DATA = udp(1, 2, ip(17, [], { from: 8, to: 9 }));

it.each([
  ['UDP, whatever its payload looks like', 1, ethIp(17, DATA), 'v4:1 v4:2'],
  ['IPv6', 1, ethIp6(17, DATA), 'v6:1 v6:2'],
  ['two VLAN tags', 1, eth(0x88a8, tag(5, 0x8100, tag(6, 0x0800, ip(17, DATA)))), 'v4:1 v4:2'],
  ['a cooked capture', 276, join(u16(0x0800), Buffer.alloc(18), ip(17, DATA)), 'v4:1 v4:2'],
  ['a tun device', 101, ip6(17, DATA), 'v6:1 v6:2'],
  ['PPP', 9, join(hex('ff03 0021'), ip(17, udp(1, 2))), 'v4:1 v4:2'],
  ['ARP', 1, eth(0x0806, join(hex('0001 0800 0604 0001'), mac(1), address4(5), mac(0), address4(6))), 'v4:5 v4:6'],
  ['VXLAN', 1, ethIp(17, udp(9, 4789, join(Buffer.alloc(8), ethIp6(17, [], INNER)))), 'v4:1 v4:2 v6:3 v6:4'],
  ['IP in IP', 1, ethIp(4, ip(17, [], INNER)), 'v4:1 v4:2 v4:3 v4:4'],
  ['an ICMP error', 1, ethIp(1, icmp(3, 1, join(Buffer.alloc(4), ip(17, [], INNER)))), 'v4:1 v4:2 v4:3 v4:4'],
  ['a frame that is cut between its addresses', 1, ethIp(17, DATA).subarray(0, 32), 'v4:1'],
])('gives the names of %s, once', (_, linkType, bytes, expected) => {
  const { written, see, nameAll } = gate();
  nameAll();
  for (const _ of [1, 2]) see(bytes, linkType);
  expect(written.join(' ')).toBe(expected);
});

it('gives a late name at once, but waits for a frame before it names a new owner', () => {
  const { names, written, see } = gate();
  see(ethIp(17, DATA));
  for (const name of ['job', "another team's"]) names.add(Buffer.from(address4(1)), name);
  expect(written).toEqual(['job']);
  names.add(Buffer.from(address4(1)), 'next job');
  see(ethIp(17, DATA));
  expect(written).toEqual(['job', 'next job']);
});

it('finds the few names among many addresses in a batch', () => {
  const { names, written, nameAll } = gate();
  nameAll();
  const random = new Random(1);
  const frames = Array.from({ length: 4000 }, (_, index) => {
    const frame = ethIp(6, [], { to: index === 3000 ? 7 : 2 });
    frame.writeUInt32BE(random.integer(1, 2 ** 31), 26);
    return frame;
  });
  names.batch(1, batchOf(frames.map((bytes) => ({ bytes }))));
  expect(written).toEqual(['v4:2', 'v4:7']);
});

it('still names the latest addresses late once it has forgotten the first', () => {
  const { names, written, see } = gate();
  const frame = ethIp(17, udp(1, 2));
  const address = (host: number) => Buffer.from([10, host >> 16, host >> 8, host]);
  for (let host = 0; host < 150_000; host++) see(frame.fill(address(host), 26, 30));
  for (const host of [0, 90_000, 149_999, 150_000]) names.add(address(host), String(host));
  expect(written).toEqual(['90000', '149999']);
});
