import { statSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { compileBpf, compileBpfMatcher } from '../../../../src/linux/bpf.ts';
import { kernelFilter, RingTap } from '../../../../src/sources/network/live/taps/ring.ts';
import { UsageError } from '../../../../src/support/errors.ts';
import { LAB_NEEDS, Lab } from '../../../support/namespaces.ts';
import { lacks } from '../../../support/needs.ts';
import { until } from '../../../support/run.ts';

const udp = (port: string) => `0800450000300000000040110000c0000201c00002020400${port}001c0000`;
const FRAMES = {
  plain: udp('0035'),
  arp: '0806',
  vlan100: `81000064${udp('0035')}`,
  vlan100Priority: `8100a064${udp('0050')}`,
  vlan200: `810000c8${udp('0035')}`,
  vlan200Arp: '810000c80806',
  stacked: `88a8006481000007${udp('0035')}`,
};
const bytesOf = (name: string) => Buffer.from(`020000000002020000000001${FRAMES[name]}${'0d'.repeat(20)}`, 'hex');

function offline(filter: string) {
  const matches = compileBpfMatcher(filter);
  return Object.keys(FRAMES).filter((name) => {
    const padded = Buffer.concat([Buffer.alloc(5), bytesOf(name)]);
    return matches(padded, 5, padded.length - 5);
  });
}

describe('compiling a capture filter', () => {
  it.each([
    ['arp', ['arp']],
    ['udp port 53 or (vlan and udp port 53)', ['plain', 'vlan100', 'vlan200']],
    ['vlan 100', ['vlan100', 'vlan100Priority', 'stacked']],
  ])('matches %s offline', (filter, names) => expect(offline(filter)).toEqual(names));

  it.each([
    [() => compileBpf('tcp.port == 80'), /"tcp.port == 80": .*syntax error; see pcap-filter/],
    [() => compileBpf('port 70000'), /illegal port number/],
    [() => compileBpfMatcher('inbound'), /only on a real device|not supported/],
  ])('refuses %s', (compile, message) => {
    expect(compile).toThrow(UsageError);
    expect(compile).toThrow(message);
  });
});

describe.skipIf(lacks(...LAB_NEEDS))('a filter in the kernel', () => {
  let lab: Lab;
  let index: number;
  beforeAll(async () => {
    lab = await Lab.create();
    await lab.addPair(['near'], ['far']);
    index = Number.parseInt(await lab.ip(undefined, 'link', 'show', 'near'), 10);
  });
  afterAll(() => lab.close());

  /** The names of the frames that pass as they arrive, when the kernel has taken their outer tag out. */
  async function inKernel(bpf: string) {
    const path = lab.namespacePath();
    const end = { namespace: { inode: statSync(path).ino, paths: [path] }, index };
    const settings = { bpf, snaplen: 1000, bufferMebibytes: 1 };
    const tap = await RingTap.open(end, kernelFilter(settings), settings);
    tap.start();
    await lab.send(['far'], Object.keys(FRAMES).map(bytesOf));
    tap.stop();
    const names = [];
    const write = ({ data }) => names.push(Object.keys(FRAMES).find((name) => bytesOf(name).equals(data)));
    await until(() => {
      while (tap.ready()) tap.deliver({ write }, { linkType: 1 }, Number.POSITIVE_INFINITY);
      return tap.ended;
    });
    tap.close();
    return names;
  }

  it.each([
    'vlan',
    'not vlan',
    'vlan 200',
    'vlan 100 and udp port 53',
    'vlan and arp',
    'vlan 100 and vlan 7 and host 192.0.2.2',
    'udp port 53 or (vlan and udp port 80)',
    'ether[12:2] = 0x8100 and ether[14] & 0xe0 = 0xa0',
    'vlan and ether[10:4] = 0x00018100 and ether[13:4] = 0x0000c808',
    'vlan and ether[15:2] = 0x6408',
    'vlan and ether[ether[0] + 12 : 2] = 200',
    'vlan and ether[ether[0] + 20] = 0x00 and ether[ether[0]] = 0 and ether[ether[0] + 16] = 0x45',
    'vlan and len = 66',
    `vlan and (${Array.from({ length: 30 }, (_, index) => `udp port ${54 + index}`).join(' or ')})`,
  ])('sees the frame as it was on the wire for %s', async (filter) => {
    expect(offline(filter)).not.toEqual([]);
    expect(await inKernel(filter)).toEqual(offline(filter));
  });

  it('looks past a tag, as tcpdump does, unless the filter asks about tags', async () => {
    expect(await inKernel('udp port 53')).toEqual(['plain', 'vlan100', 'vlan200']);
  });
});
