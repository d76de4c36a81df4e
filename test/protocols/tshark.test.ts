import { describe, expect, test } from 'vitest';
import { allFields } from '../../src/dissection/catalogue.ts';
import { openTrace } from '../../src/library/index.ts';
import { emulatedTrace } from '../support/emulated-pair.ts';
import { lacks } from '../support/needs.ts';
import { devcap } from '../support/run.ts';
import { scratchFile } from '../support/scratch.ts';
import { tsharkFields } from '../support/tshark.ts';
import { ethIp, hex, ip, join, pcap, udp } from './kit/craft.ts';
import { decode } from './kit/decode.ts';
import { SAMPLES } from './kit/samples.ts';

describe.skipIf(lacks('tshark'))('beside tshark', () => {
  // These read the same in Wireshark 4.0 and 4.6.
  const fields = `dns.id dns.flags dns.qry.name dns.resp.type dns.a dns.aaaa dns.cname dns.txt dns.soa.mname dns.time
    dhcp.id dhcp.hw.mac_addr dhcp.option.dhcp dhcp.option.hostname dhcp.option.request_list_item
    http.host http.request.method http.response.code http.content_length http.content_type http.time`.split(/\s+/);

  test('emulated traffic has the same values', async () => {
    const path = await emulatedTrace(3000, '--latency 1');
    expect(await openTrace(path).rows(fields, 'dns || dhcp || http.request')).toEqual(
      await tsharkFields(path, fields, 'dns || dhcp || http.request'),
    );
  });

  test('every Ethernet sample has the same addresses and ports', async () => {
    const fields = [
      'eth.src',
      'vlan.id',
      'arp.opcode',
      'ip.addr',
      'ipv6.addr',
      'udp.port',
      'tcp.port',
      'icmp.type',
      'icmpv6.type',
    ];
    const trace = pcap(SAMPLES.filter(({ linkType }) => linkType === undefined).map(({ bytes }) => bytes));
    expect((await decode(trace, fields)).rows).toEqual(await tsharkFields(scratchFile('samples.pcap', trace), fields));
  });

  test.each([1, 9, 149, 258])(
    'mirrored and PPP samples of link type %i have the same layers and fields',
    async (link) => {
      const own = allFields().filter(
        ({ name, type }) => /^(erspan|tzsp|pktap|ppp|pppoe)\./.test(name) && type !== 'boolean',
      );
      const fields = ['frame.protocols', ...own.map(({ name }) => name)];
      const samples = SAMPLES.filter(
        ({ name, linkType = 1 }) => linkType === link && /ERSPAN|TZSP|PKTAP|PP|LCP/.test(name),
      );
      const trace = pcap(
        samples.map(({ bytes }) => bytes),
        link,
      );
      const { rows } = await decode(trace, fields);
      expect(rows.length).toBeGreaterThan(0);
      expect(rows).toEqual(await tsharkFields(scratchFile('samples.pcap', trace), fields));
    },
  );

  test('a field that every protocol has does not send the run to tshark', async () => {
    const path = scratchFile('one.pcap', pcap([ethIp(17, udp(1, 2))]));
    const args = ['filter', '-r', path, '--engine', 'auto', '--count', '-Y', '!_ws.malformed'];
    expect(await devcap(...args)).toMatchObject({ stdout: '1\n', stderr: '' });
  });

  test.each([
    ['ppp', 'a full decoder for ppp'],
    ['ppp.protocol == "Internet Protocol version 4"', 'a full decoder for ppp'],
    ['ppp.address == 0xff', 'the field ppp.address'],
  ])('%s still finds the PPP that only tshark reaches', async (filter, lacked) => {
    const inL2tp = ethIp(17, udp(1701, 1701, join(hex('0002 0001 0001 ff03 0021'), ip(17, udp(1, 2)))));
    const args = [
      'filter',
      '-r',
      scratchFile('l2tp.pcap', pcap([inL2tp])),
      '--engine',
      'auto',
      '--count',
      '-Y',
      filter,
    ];
    expect(await devcap(...args)).toMatchObject({ stdout: '1\n', stderr: expect.stringContaining(`lacks ${lacked}`) });
  });
});
