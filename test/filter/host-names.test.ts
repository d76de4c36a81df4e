import { describe, expect, it } from 'vitest';
import { ChunkBuffer } from '../../src/capfile/chunk-buffer.ts';
import { createEncoder } from '../../src/capfile/encoder.ts';
import { Frame } from '../../src/capfile/frame.ts';
import { ethIp, ethIp6, pcap, udp } from '../protocols/kit/craft.ts';
import { lacks } from '../support/needs.ts';
import { devcap, fieldArgs } from '../support/run.ts';
import { scratchFile } from '../support/scratch.ts';

const from = (host: number) => ethIp(17, udp(40_000, 40_001), { from: host, to: 9 });

/** Each part is a frame, or names by their addresses. */
function pcapng(...parts: (Buffer | Record<string, string>)[]) {
  const [buffer, frame] = [new ChunkBuffer(), new Frame()];
  const encoder = createEncoder('pcapng', buffer);
  encoder.begin([frame.interface]);
  for (const part of parts) {
    if (Buffer.isBuffer(part)) {
      frame.setBytes(part);
      encoder.frame(frame);
    } else for (const [address, name] of Object.entries(part)) encoder.name({ address, name });
  }
  return scratchFile('names.pcapng', buffer.bytes.subarray(0, buffer.length));
}

const NAMES = { '192.0.2.1': 'api', '192.0.2.2': 'shop/db', '2001:db8::1': 'api' };
const named = () => pcapng(NAMES, from(1), from(2), from(3), ethIp6(17, udp(40_000, 40_001)));
const late = () => pcapng(from(1), NAMES, from(1), { '192.0.2.1': 'web' }, from(1));

describe.skipIf(lacks('tshark')).each(['devcap', 'tshark'])('the names in a trace, through %s', (engine) => {
  async function filter(path: string, ...args: string[]) {
    const { stdout, stderr } = await devcap('filter', '-r', path, '--engine', engine, ...args);
    return [stdout.trim().split(/\s+/).join(' '), stderr];
  }
  const numbers = (path: string, text: string, ...more: string[]) =>
    filter(path, '-Y', text, ...fieldArgs(['frame.number']), ...more);

  it.each([
    ['ip.src_host == "api" || ipv6.host == "api"', '1 4'],
    ['ip.src_host#1 == "192.0.2.1" || ipv6.src_host == "2001:db8::1"', '1 4'],
    ['ip.host != "api" && ip.host != "192.0.2.2"', '3'],
    ['ip.src_host in {"api", "192.0.2.2"}', '1 2'],
    ['ip && ip.src_host not in {"api", "192.0.2.2"}', '3'],
    ['ip.src_host matches "^shop/|2\\\\.1$"', '1 2'],
    ['all ip.host contains "192.0." && ip.src_host[0:3] == "192"', '1 2 3'],
  ])('%s', async (text, frames) => {
    expect(await numbers(named(), text)).toEqual([frames, '']);
  });

  it('are printed, unless -n is given', async () => {
    const args = fieldArgs(['ip.src_host', 'ipv6.host']);
    expect(await filter(named(), ...args)).toEqual(['api shop/db 192.0.2.3 api,2001:db8::2', '']);
    expect(await filter(named(), ...args, '-n', '-c', '1')).toEqual(['192.0.2.1', '']);
  });

  it('apply from where they stand, or with -2 throughout', async () => {
    expect(await filter(late(), ...fieldArgs(['ip.src_host']))).toEqual(['192.0.2.1 api web', '']);
    expect(await numbers(late(), 'ip.src_host == "web"', '-2')).toEqual(['1 2 3', '']);
  });

  it.each([
    ['since the trace holds no names', () => scratchFile('plain.pcap', pcap([from(1)])), 'api', [], ''],
    [`among the trace's 2 names; try "shop/db"`, named, 'db', [], ''],
    ['since -n turns names off', named, 'api', ['-n'], ''],
    ['in the frames before the trace names it; add -2', late, 'api', [], '2'],
  ])('are missed %s', async (why, trace, name, more, frames) => {
    const [found, said] = await numbers(trace(), `ip.src_host == "${name}"`, ...more);
    expect(found).toBe(frames);
    expect(said).toMatch(new RegExp(`not seen: a host named "${name}",? ${why}`));
  });

  it('judge a rule, which is unsure where there are none', async () => {
    const rules = scratchFile('hosts.rules', 'no api: none ip.host == "api"\n');
    const check = (path: string) => devcap('check', rules, path, '--engine', engine, '--strict');
    expect(await check(named())).toMatchObject({ code: 1, stdout: expect.not.stringContaining('unsure') });
    expect(await check(pcapng(from(1)))).toMatchObject({ code: 1, stdout: expect.stringContaining('unsure') });
  });

  it('are pointed out to whoever gives a name for an address', async () => {
    const { stderr } = await devcap('filter', '-r', named(), '-Y', 'ip.src == no-such-host');
    expect(stderr).toContain('ip.src_host for a name that the trace holds');
  });

  if (engine === 'tshark')
    it("are found beside the user's own -N", async () => {
      expect(await numbers(named(), 'ip.src_host in {"api", "192.0.2.2"}', '-N', 'm')).toEqual(['1 2', '']);
    });
});
