import { describe, expect, test } from 'vitest';
import { openTrace } from '../../src/library/index.ts';
import { emulatedTrace } from '../support/emulated-pair.ts';
import { lacks } from '../support/needs.ts';
import { scratchFile } from '../support/scratch.ts';
import { tsharkFields } from '../support/tshark.ts';
import { pcap } from './kit/craft.ts';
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
});
