import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { LinkType } from '../../src/capfile/frame.ts';
import { scratchFile, scratchFolder } from '../support/scratch.ts';
import { be, file, le, readFrames } from '../support/trace-bytes.ts';

describe.each([
  ['little-endian', le],
  ['big-endian', be],
])('%s', (_, { u16, u32, u64, option, block, section, iface, packet, pcapHeader, pcapRecord }) => {
  it.each([
    [0xa1b2c3d4, 999_999, 4_000_000_000_999_999_000n],
    [0xa1b23c4d, 999_999_999, 4_000_000_000_999_999_999n],
    [0xa1b2c3d4, 2_500_000, 4_000_000_002_500_000_000n],
  ])('reads pcap with magic %d and fraction %d', async (magic, fraction, time) => {
    const linkTypeWithFlags = 0x2400_0071;
    const { frames } = await readFrames(
      file(pcapHeader(magic, linkTypeWithFlags), pcapRecord('abc', 4e9, fraction, 9)),
    );
    expect(frames).toMatchObject([{ number: 1, time, length: 9, capturedLength: 3, interface: { linkType: 113 } }]);
  });

  it('reads modified pcap', async () => {
    const record = file(u64(0), u32(3), u32(3), u64(0), 'abc');
    expect(await readFrames(file(pcapHeader(0xa1b2cd34), record, record))).toMatchObject({ texts: ['abc', 'abc'] });
  });

  it('reads the options of interfaces and packets', async () => {
    const names = [option(2, 'eth0\0'), option(3, 'uplink'), option(11, '\0port 53'), option(1, 'é')];
    const options = [option(1, 'one'), option(2, u32(2)), option(2989, 'custom'), option(1, 'two'), option(0, '')];
    const { frames } = await readFrames(
      file(section(), iface(), iface(101, 96, ...names), packet('a', { id: 1, options }), packet('b')),
    );
    const described = { id: 1, linkType: 101, snaplen: 96, name: 'eth0', description: 'uplink', filter: 'port 53' };
    expect(frames).toMatchObject([
      { comments: ['one', 'two'], flags: 2, interface: { ...described, comments: ['é'] } },
      { comments: [], flags: 0, interface: { id: 0 } },
    ]);
  });

  it.each([
    ['microseconds by default', [], 1_700_000_000_123_456n, 1_700_000_000_123_456_000n],
    ['seconds', [option(9, '\x00')], 1_700_000_000n, 1_700_000_000_000_000_000n],
    ['nanoseconds', [option(9, '\x09')], 2n ** 64n - 1n, 2n ** 64n - 1n],
    ['picoseconds', [option(9, '\x0c')], 5_123_456_789_999n, 5_123_456_789n],
    ['2^-10 s', [option(9, Buffer.of(0x8a))], 1025n, 1_000_976_562n],
    ['an offset', [option(14, u64(-10))], 12_000_001n, 2_000_001_000n],
  ])('reads times in %s', async (_name, options, ticks, time) => {
    const { frames } = await readFrames(file(section(), iface(1, 0, ...options), packet('', { ticks })));
    expect(frames[0].time).toBe(time);
  });

  it('numbers the blocks that Wireshark numbers, and passes over the rest', async () => {
    const { frames, texts, fault } = await readFrames(
      file(
        ...[section(), iface(1, 4), block(4, u32(0)), block(5, u32(0), u64(0)), block(10, 'TLSK', u32(0))],
        ...[block(0x8000_0001, 'local'), block(3, u32(6), 'simp'), block(0xbad, u32(32473), 'cust')],
        ...[block(2, file(u16(0), u16(7)), u32(0), u32(5), u32(3), u32(3), 'old'), block(9, 'A=b\n')],
      ),
    );
    expect([texts, fault]).toEqual([['simp', 'cust', 'old', 'A=b\n'], undefined]);
    expect(frames).toMatchObject([
      { number: 1, length: 6, timed: false },
      { number: 2, interface: { linkType: LinkType.notAPacket } },
      { number: 3, time: 5000n, timed: true },
      { number: 4, interface: { linkType: LinkType.notAPacket } },
    ]);
  });
});

const start = file(le.section(), le.iface(), le.packet('good'));

it('starts each section afresh, in its own byte order', async () => {
  const { frames } = await readFrames(file(start, be.section(), be.iface(113), be.packet('b')));
  expect(frames.map((frame) => frame.interface)).toMatchObject([
    { section: 1, id: 0, linkType: 1 },
    { section: 2, id: 0, linkType: 113 },
  ]);
});

it('reads records that straddle its window, and blocks that are larger', async () => {
  const texts = Array.from({ length: 9 }, (_, index) => String(index).repeat(262_144 - index));
  const packets = texts.map((text) => le.packet(text));
  const bytes = file(le.section(), le.iface(), ...packets, le.block(4, Buffer.alloc(3 << 20)), ...packets);
  for (const input of [scratchFile('a', bytes), gzipSync(bytes), gzipSync(bytes, { level: 0 })]) {
    const read = await readFrames(input);
    expect([read.fault, read.texts.join() === [...texts, ...texts].join()]).toEqual([undefined, true]);
  }
});

it.each([
  ['several members', file(gzipSync(start), gzipSync(le.packet('more')))],
  ['padding after the end', file(gzipSync(file(start, le.packet('more'))), Buffer.alloc(200_000))],
])('reads gzip with %s', async (_, bytes) => {
  expect(await readFrames(bytes)).toMatchObject({ texts: ['good', 'more'], fault: undefined });
});

it.each([
  ['a cut block', file(start, le.packet('lost').subarray(0, -1)), /cut short after frame 1/],
  ['a cut record', file(le.pcapHeader(), le.pcapRecord('good'), 'x'), /cut short after frame 1/],
  ['a cut gzip stream', gzipSync(start).subarray(0, -4), /cut short after frame 1: its gzip/],
  ['a huge block', file(start, le.u32(6), le.u32(2 ** 31), le.u32(0)), /claims 2147483648 bytes/],
  ['an empty block', file(start, Buffer.alloc(12)), /claims 0 bytes/],
  ['a huge frame', file(le.pcapHeader(), le.pcapRecord('good'), Buffer.alloc(16, 0xff)), /limit is 262144/],
  ['unequal lengths', file(start, le.packet('lost').subarray(0, -4), le.u32(12)), /different lengths/],
  ['an unknown interface', file(start, le.packet('', { id: 1 })), /interface 1/],
  ["the last section's interface", file(start, le.section(), le.packet('')), /interface 0/],
  ['data past its block', file(start, le.block(6, le.u32(0), le.u64(0), le.u32(9), le.u32(9))), /too short/],
  ['an option past its block', file(start, le.packet('', { options: [le.u32(0x90001)] })), /option runs past/],
])('gives the whole frames before %s', async (_, bytes, message) => {
  expect(await readFrames(bytes)).toMatchObject({ texts: ['good'], fault: expect.stringMatching(message) });
});

it.each([
  [Buffer.from('28b52ffd0000', 'hex'), /its zstd stream has no end/],
  [Buffer.from('fd377a585a00', 'hex'), /xz.*xz -dc/],
  [Buffer.from('snoop\0\0\0\0\0\0\x02'), /snoop.*editcap/],
  [gzipSync('12:00:00 IP 192.0.2.1 > 192.0.2.2\n'), /is text/],
  [Buffer.from('\ufefftext', 'utf16le'), /UTF-16/],
  [Buffer.from(start.toString('latin1').replaceAll('\r\n', '\n'), 'latin1'), /line endings/],
  [Buffer.alloc(0), /is empty/],
  [Buffer.from('00010203', 'hex'), /starts with 00010203/],
  [le.pcapHeader().subarray(0, 10), /cut short before its first frame/],
  ['/no/such/trace', /cannot read \/no\/such\/trace: no such file/],
  [scratchFolder(), /is a folder/],
])('names what it cannot read: %#', async (input, message) => {
  expect((await readFrames(input)).fault).toMatch(message);
});

it('numbers frames across files, and reads on after a damaged one', async () => {
  const { frames, fault } = await readFrames(start, file(start, 'x'), file(be.pcapHeader(), be.pcapRecord('last')));
  expect(frames.map(({ number }) => number)).toEqual([1, 2, 3]);
  expect(fault).toMatch(/cut short after frame 1/);
});
