import { describe, expect, it } from 'vitest';
import { ChunkBuffer } from '../../src/capfile/chunk-buffer.ts';
import { createEncoder } from '../../src/capfile/encoder.ts';
import { Direction, Frame } from '../../src/capfile/frame.ts';
import { lacks } from '../support/needs.ts';
import { output } from '../support/run.ts';
import { scratchFile } from '../support/scratch.ts';
import { tsharkFields } from '../support/tshark.ts';

const FIRST = { linkType: 1, name: 'left', description: 'The left end' };
const LATE = { linkType: 101, name: 'räw' };

function frame(length: number, properties: Partial<Frame>) {
  const made = Object.assign(
    new Frame(),
    { interface: FIRST, seconds: 1_700_000_003, nanoseconds: 999_999_999 },
    properties,
  );
  made.setBytes(Buffer.alloc(length + 3, 0x45), 3);
  return made;
}

function encode(format, frames: Frame[]) {
  const buffer = new ChunkBuffer();
  const encoder = createEncoder(format, buffer);
  encoder.begin([FIRST]);
  for (const each of frames) encoder.frame(each);
  encoder.statistics(FIRST, { start: 0n, end: 1n, received: 2 ** 33, dropped: 7 });
  return scratchFile('encoded', buffer.bytes.subarray(0, buffer.length));
}

describe.skipIf(lacks('tshark', 'capinfos'))('tshark reads', () => {
  it('pcapng with names, nanoseconds, directions, comments, late interfaces and statistics', async () => {
    const trace = encode('pcapng', [
      frame(61, { flags: Direction.outbound, comments: ['one', 'twö'] }),
      frame(0, { interface: LATE, seconds: 0xffff_ffff, nanoseconds: 1 }),
      frame(70_002, { flags: Direction.inbound }),
    ]);
    const fields = [
      'time_epoch',
      'cap_len',
      'interface_name',
      'interface_description',
      'packet_flags_direction',
      'comment',
    ];
    expect(
      await tsharkFields(
        trace,
        fields.map((name) => `frame.${name}`),
      ),
    ).toEqual([
      ['1700000003.999999999', '61', 'left', 'The left end', '0x00000002', 'one,twö'],
      ['4294967295.000000001', '0', 'räw', '', '', ''],
      ['1700000003.999999999', '70002', 'left', 'The left end', '0x00000001', ''],
    ]);
    expect(await output('capinfos', [trace])).toMatch(/Number of stat entries = 1/);
  });

  it.each([
    ['pcap', '1700000003.999999000'],
    ['nsecpcap', '1700000003.999999999'],
  ])('%s', async (format, time) => {
    expect(await tsharkFields(encode(format, [frame(61, {})]), ['frame.time_epoch', 'frame.len'])).toEqual([
      [time, '61'],
    ]);
  });
});

it('refuses a second link type in pcap', () => {
  expect(() => encode('pcap', [frame(20, { interface: LATE })])).toThrow('write pcapng');
});
