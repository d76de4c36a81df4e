import { describe, expect, it } from 'vitest';
import { Frame } from '../../src/capfile/frame.ts';
import { runCapture } from '../../src/capture/run.ts';
import { openTraceOutput } from '../../src/output/open-output.ts';
import { ethIp, ip, join, u16, udp } from '../protocols/kit/craft.ts';
import { lacks } from '../support/needs.ts';
import { devcap, rows, run } from '../support/run.ts';
import { scratchPath } from '../support/scratch.ts';
import { tshark } from '../support/tshark.ts';

const TEXT = 'failover é';
const PACKET = ip(17, udp(1000, 1001));

/** What Wireshark is sent for one frame, and then a marker that no frame follows. */
async function marked(linkType: number, snaplen: number, bytes: Buffer, early = 0) {
  const path = scratchPath();
  const capture = {
    async run(sink) {
      // So many are saved at once, as one is after a wait.
      for (let count = 0; count < early; count++) sink.comment('waiting');
      const frame = Object.assign(new Frame(), { interface: sink.addInterface({ linkType, snaplen }) });
      frame.setBytes(bytes);
      sink.write(frame);
      sink.comment(TEXT);
    },
    close() {},
  };
  const source = { linkType: 1, open: async () => capture };
  const target = { kind: 'wireshark', output: await openTraceOutput(path) };
  await runCapture({ source, options: {}, target }, { started() {}, ended() {} });
  return path;
}

describe.skipIf(lacks('tcpdump', 'tshark'))('a marker on a network', () => {
  it('waits for the first interface, whose link type is not known before', async () => {
    const trace = await marked(101, 0, PACKET, 100);
    expect(await run('sh', ['-c', 'tcpdump -nr - udp <"$0"', trace])).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('UDP'),
    });
  });

  it.each([
    ['Ethernet', 1, 0, ethIp(17, udp(1000, 1001))],
    ['a cooked link with a snaplen', 276, 96, join(u16(0x0800), Buffer.alloc(18), PACKET)],
    ['a tun device', 101, 262_144, PACKET],
    ["BSD's loopback", 0, 0, join([2, 0, 0, 0], PACKET)],
  ])('of %s is read by tcpdump, shown by both, and is no traffic', async (_, linkType, snaplen, bytes) => {
    const trace = await marked(linkType, snaplen, bytes);
    const columns = ['-r', trace, '-Y', 'frame.comment'];
    const [tcpdump, theirs, ours, check] = await Promise.all([
      run('sh', ['-c', 'tcpdump -nr - udp <"$0"', trace]),
      tshark(...columns),
      devcap('filter', ...columns),
      devcap('filter', '-r', trace, '-Y', 'ip || ipv6 || arp || tcp.flags.reset == 1', '--count'),
    ]);
    expect([tcpdump.code, rows(tcpdump.stdout).length]).toEqual([0, 1]);
    for (const line of [theirs, ours.stdout]) expect(line).toMatch(new RegExp(`Marker \\d+ ${TEXT}\n$`));
    expect([check.stdout, check.stderr]).toEqual(['1\n', '']);
  });
});
