// devcap's own reading of capture filters. The oracle is libpcap.
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { beforeAll, expect, it } from 'vitest';
import { compileBpfMatcher } from '../../../../src/linux/bpf.ts';
import { ownMatcher } from '../../../../src/sources/network/emulated/filter/matcher.ts';
import { UsageError } from '../../../../src/support/errors.ts';
import { SAMPLES } from '../../../protocols/kit/samples.ts';
import { DEVCAP, output, run } from '../../../support/run.ts';
import { scratchFile, scratchPath } from '../../../support/scratch.ts';

const EMULATE = ['capture', 'veth-emu', '--seed', '1', '--speed', '0'];
const FILTERS =
  `ip, ip6, arp, tcp, udp, icmp, icmp6, igmp, sctp, broadcast, multicast, ether broadcast, ip multicast, ip6 multicast,
  port 53, port domain, tcp port http, udp dst port bootps, src port 80 or 53, port (80 or 67), port not 53, udp port 053,
  portrange 60-100, tcp src portrange 65535-1024, src or dst port 0x50, src and dst portrange 67-68, udp port 40001,
  host 192.0.2.1, src 192.0.2.1, dst host 192.0.2.1 or 192.0.2.2, ip host 192.0.2.2 and not 192.0.2.1, arp dst 192.0.2.1,
  host 192.0.2.9 or (port 53) or 192.0.2.1, net 192.0.2, src net 192, dst net 192.0.2.0/31, net 192.0.0.0 mask 255.255.0.0,
  src and dst net 192.0.0.0/12, host 2001:db8::1, ip6 dst ff02::2, src net fe80::/10, dst net ff00::/8, host ::,
  ether host 02:00:00:00:00:01, ether src 2:0:0:0:0:2, ether dst ff:ff:ff:ff:ff:ff, ether proto 0x806, ether proto \\ip6,
  ip proto 17, proto \\tcp, ip6 proto 58, less 60, greater 1000, len>100, len - 14 == ip[2:2], (len & 1) != 0, link[0] & 1 = 1,
  tcp[tcpflags] & (tcp-syn|tcp-fin) != 0, tcp[13]==18, tcp[((tcp[12:1] & 0xf0) >> 2):2] = 0x4745 && !udp, udp[8:4] > 0x7fffffff,
  tcp and (((ip[2:2] - ((ip[0]&0xf)<<2)) - ((tcp[12]&0xf0)>>2)) != 0), icmp[icmptype] != icmp-echo, ip[8] * 2 + 1 >= 129 || arp[7] = 2,
  icmp6[icmp6type] = icmp6-neighborsolicit, ip6[4:2] / 8 < 5, ip[0] | 2 & 3 << 1 = 0x47, 80 = tcp[2:2], len - 100 > 1000`
    .split(',')
    .map((filter) => filter.trim());

const frames: Buffer[] = SAMPLES.filter(({ linkType }) => linkType === undefined).map(({ bytes }) => bytes);
beforeAll(async () => {
  const path = scratchPath('trace.pcap');
  await output(DEVCAP, [...EMULATE, '-c', '400', '-F', 'pcap', '-w', path]);
  const trace = readFileSync(path);
  for (let at = 24; at < trace.length; at += 16 + trace.readUInt32LE(at + 8))
    frames.push(trace.subarray(at + 16, at + 16 + trace.readUInt32LE(at + 8)));
});

function passing(compile: typeof ownMatcher, filter: string) {
  const matches = compile(filter);
  return frames.flatMap((frame, index) => (matches(frame, 0, frame.length) ? index : []));
}

it.each(FILTERS)('reads %s as libpcap does', (filter) => {
  expect(passing(ownMatcher, filter)).toEqual(passing(compileBpfMatcher, filter));
});

it('joins terms as libpcap does', () => {
  // libpcap's optimiser may leave out a load past the end of a frame, which would have rejected it.
  const term = fc.constantFrom(...FILTERS.filter((filter) => !filter.includes('[')));
  const shape = fc.constantFrom('and %', 'or %', 'and not (%)', '|| !(%)', 'or (%)');
  fc.assert(
    fc.property(fc.array(fc.tuple(shape, term), { maxLength: 4 }), (terms) => {
      const filter = `len < 70 ${terms.map(([each, text]) => each.replace('%', text)).join(' ')} or len = 66`;
      expect(passing(ownMatcher, filter)).toEqual(passing(compileBpfMatcher, filter));
    }),
  );
});

it.each(
  `tcp.port == 80, port, port 70000, tcp and, (tcp, tcp), tcp udp, 80, tcp or 80, icmp port 1, tcp host 192.0.2.1, ether, less,
  ip6 host 192.0.2.1, net 192.0.2.1/24, net 192.0.2.0/33, net 192.0.2.0/, host 192.0.2.0/24, host 02:00:00:00:00:01, port 1-2,
  src proto 6, tcp[0:3] = 1, tcp[0 = 1, len =, len = 4294967296, constructor, port 09, tcp broadcast, net, tcp; ls`.split(
    /,\s+/,
  ),
)('refuses %s, as libpcap does', (filter) => {
  expect(() => ownMatcher(filter)).toThrow(UsageError);
  expect(() => compileBpfMatcher(filter)).toThrow(UsageError);
});

it('says what to install for the forms that it lacks', () => {
  expect(() => ownMatcher('udp or vlan 7')).toThrow(/at "vlan".*-Y a display filter.*needs libpcap, so install /);
  expect(() => ownMatcher(`${'not '.repeat(100_000)}tcp`)).toThrow(UsageError);
});

it('filters the emulator, and answers Wireshark, where there is no libpcap', async () => {
  // This machine has nothing at the path of macOS's.
  const pretence = scratchFile('pretend.cjs', "Object.defineProperty(process, 'platform', { value: 'darwin' })");
  const devcap = (...args: string[]) => run(DEVCAP, args, { env: { ...process.env, NODE_OPTIONS: `-r ${pretence}` } });
  const captured = await devcap(...EMULATE, '-f', 'udp dst port 53', '-c', '3', '-T', 'fields', '-e', 'udp.dstport');
  expect(captured).toMatchObject({ code: 0, stdout: '53\n53\n53\n' });
  const check = (source: string, filter: string) =>
    devcap('--extcap-interface', `devcap-${source}`, '--extcap-capture-filter', filter);
  expect(await check('veth-emu', 'vlan')).toMatchObject({ code: 0, stdout: expect.stringContaining('needs libpcap') });
  expect(await check('ssh', 'port 53')).toMatchObject({ code: 0, stdout: '' });
  expect(await check('ssh', 'vlan')).toMatchObject({ code: 1, stdout: '' });
});
