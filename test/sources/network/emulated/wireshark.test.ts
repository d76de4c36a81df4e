import { describe, expect, test } from 'vitest';
import { emulatedTrace } from '../../../support/emulated-pair.ts';
import { lacks } from '../../../support/needs.ts';
import { fieldArgs, rows } from '../../../support/run.ts';
import { tshark, tsharkFields } from '../../../support/tshark.ts';

const VALIDATE = ['ip', 'tcp', 'udp'].flatMap((protocol) => ['-o', `${protocol}.check_checksum:TRUE`]);
const FAULTS =
  '_ws.malformed || _ws.expert.severity == error || icmp.checksum.status == 0 || icmpv6.checksum.status == 0';
const TROUBLE = 'tcp.analysis.flags || dns.retransmission';

/** How many frames match each filter, from one pass. */
async function counts(trace: string, filters: string[]) {
  const table = await tshark('-r', trace, ...VALIDATE, '-q', '-z', `io,stat,0,${filters.join(',')}`);
  const cells =
    table
      .split('\n')
      .findLast((line) => line.includes('<>'))
      ?.split('|') ?? [];
  return Object.fromEntries(filters.map((filter, index) => [filter, Number(cells[2 + 2 * index])]));
}

const dhcpTypes = (...types: number[]) => types.map((type) => `dhcp.option.dhcp == ${type}`);
const icmpv6Types = (...types: number[]) => types.map((type) => `icmpv6.type == ${type}`);
const RECOVERY = ['tcp.analysis.retransmission', 'tcp.analysis.duplicate_ack'];

describe.skipIf(lacks('tshark'))('veth-emu as tshark reads it', () => {
  test.each([
    ['', ['dhcp', 'arp', 'icmp', ...icmpv6Types(128, 134), 'dns', 'http.response', 'vlan', 'frame.comment'], []],
    ['--scenario dhcp', dhcpTypes(1, 2, 3, 5, 7), ['tcp']],
    ['--scenario arp', ['arp.opcode == 1', 'arp.opcode == 2', 'arp.isannouncement'], ['!arp']],
    ['--scenario ndp', [...icmpv6Types(133, 134, 135, 136, 143), 'icmpv6.type == 135 && ipv6.src == ::'], ['!icmpv6']],
    ['--scenario ping', ['icmp.resp_to'], ['!icmp && !arp']],
    ['--scenario ping6', ['icmpv6.resp_to'], ['!icmpv6']],
    ['--scenario dns', ['dns.a', 'dns.aaaa', 'dns.cname', 'dns.txt', 'dns.flags.rcode == 3'], [TROUBLE]],
    [
      '--scenario http',
      ['http.time && ip', 'http.time && ipv6', 'tcp.flags.fin == 1', 'tcp.flags.reset == 1'],
      [TROUBLE],
    ],
    ['--scenario bulk', ['http.content_length > 1000000', 'tcp.dstport == 9 && tcp.len == 1448'], [TROUBLE]],
    ['--scenario vlan', ['vlan.id == 100 && http', 'vlan.id == 200 && icmp'], ['!vlan', TROUBLE]],
    ['--scenario link-flap', ['frame.comment contains "Link down"', 'tcp.analysis.retransmission'], []],
    ['--scenario bulk --loss 2 --latency 5', [...RECOVERY, 'tcp.analysis.fast_retransmission'], []],
    ['--loss 10 --latency 20', [...RECOVERY, 'dns.retransmission'], []],
    ['--scenario http --latency 700', RECOVERY, []],
    ['--loss 40', RECOVERY, []],
    ['--loss 100', dhcpTypes(1), ['eth.src == 00:00:5e:00:53:01']],
  ])('5,000 frames with "%s" are sound, and show what they should', async (options, present, absent) => {
    const found = await counts(await emulatedTrace(5000, options, 1 + options.length), [...present, ...absent, FAULTS]);
    for (const filter of present) expect(found[filter], filter).toBeGreaterThan(0);
    for (const filter of [...absent, FAULTS]) expect(found[filter], filter).toBe(0);
  });

  test('the client sends outbound frames, from documentation addresses, and time never steps back', async () => {
    const fields = ['frame.packet_flags_direction', 'eth.src', 'ip.src', 'ipv6.src', 'frame.time_delta'];
    for (const [direction, mac, ipv4, ipv6, delta] of await tsharkFields(await emulatedTrace(1000), fields)) {
      expect(mac).toBe(Number(direction) === 2 ? '00:00:5e:00:53:02' : '00:00:5e:00:53:01');
      expect(ipv4 + ipv6).toMatch(/^(192\.0\.2\.|198\.51\.100\.|203\.0\.113\.|2001:db8:|fe80::|0\.0\.0\.0$|::$|$)/);
      expect(Number(delta)).toBeGreaterThanOrEqual(0);
    }
  });

  test('a round trip takes twice the latency', async () => {
    const trace = await emulatedTrace(20, '--scenario ping --latency 25');
    const times = await tsharkFields(trace, ['icmp.resptime'], 'icmp.resp_to');
    expect(times.map(([time]) => Math.round(Number(time)))).toEqual(Array(9).fill(50));
  });

  test('nothing crosses while the link is down', async () => {
    const trace = await emulatedTrace(2000, '--scenario link-flap');
    const outages = await tsharkFields(trace, ['frame.time_delta', 'frame.comment'], 'frame.comment');
    expect(outages.length).toBeGreaterThan(2);
    for (const [silence, comment] of outages) {
      const [down, up] = comment.match(/\d+\.\d+/g)?.map(Number) ?? [];
      expect(Number(silence)).toBeGreaterThan(up - down - 0.002);
    }
  });

  test('every transfer is delivered whole and closed in spite of loss', async () => {
    const trace = await emulatedTrace(12_000, '--scenario bulk --loss 3');
    const closing = ['-Y', 'tcp.flags.fin == 1', ...fieldArgs(['tcp.stream', 'tcp.srcport', 'tcp.seq', 'tcp.ack'])];
    const fins = rows(await tshark('-r', trace, ...closing));
    for (const stream of ['0', '1', '2']) {
      const [first, ...rest] = fins.filter(([index]) => index === stream);
      const answer = rest.find(([, source]) => source !== first[1]);
      expect(Number(answer?.[3])).toBe(Number(first[2]) + 1);
      expect(Math.max(Number(first[2]), Number(first[3]))).toBeGreaterThan(1_000_000);
    }
  });

  test('-f keeps what the same display filter would', async () => {
    const fields = ['frame.time_epoch', 'frame.len'];
    const filtered = await tsharkFields(await emulatedTrace(10, '-f arp'), fields);
    expect(filtered).toEqual((await tsharkFields(await emulatedTrace(2000), fields, 'eth.type == 0x806')).slice(0, 10));
  });
});
