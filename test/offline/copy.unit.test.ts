import { expect, it } from 'vitest';
import { ChunkBuffer } from '../../src/capfile/chunk-buffer.ts';
import type { FormatName } from '../../src/capfile/format.ts';
import { TraceReader } from '../../src/capfile/trace-reader.ts';
import { createTraceCopier } from '../../src/offline/trace-copier.ts';
import { address4, ethIp, join, udp } from '../protocols/kit/craft.ts';
import { be, file, le, readFrames } from '../support/trace-bytes.ts';

/** Copies every frame but those that hold "drop". */
async function copy(format: FormatName, ...inputs: Buffer[]) {
  const [reader, buffer] = [new TraceReader(inputs), new ChunkBuffer()];
  const copier = createTraceCopier(format, buffer, inputs.length);
  reader.onFile = (parser) => copier.startFile(parser);
  const visit = () => {
    if (reader.frame.data.toString() !== 'drop') copier.frame(reader.frame);
    return true;
  };
  while (await reader.readBatch(visit));
  const warnings = copier.end();
  return { warnings, bytes: buffer.bytes.subarray(0, buffer.length) };
}

it.each([le, be])('keeps every pcapng block but the frames left out and what must not be copied: %#', async (order) => {
  const { section, iface, packet, block, option, u32, u64 } = order;
  const kept = [
    file(section(option(1, 'about')), iface(1, 0, option(9, '\x0c'), option(6, 'ABCDEF')), iface(113)),
    file(block(4, u32(0), option(1, 'on names')), block(10, 'TLSK', u32(4), 'keys'), block(0xbad, u32(1), 'mine')),
    file(packet('keep', { ticks: 1001n, options: [option(1, 'note'), option(4, u64(3))] }), block(5, u32(0), u64(0))),
  ];
  const left = [packet('drop'), block(0x4000_0bad, u32(1), 'mine'), block(0x8000_0001, 'unknown')];
  const input = file(...kept.flatMap((blocks, index) => [blocks, left[index]]));
  input.set(u64(input.length), 16);
  expect(await copy('pcapng', input)).toEqual({ bytes: file(...kept), warnings: [] });
});

it.each([0xa1b2c3d4, 0xa1b23c4d])('keeps the header and records of pcap with magic %d', async (magic) => {
  const [header, kept] = [le.pcapHeader(magic, 113), le.pcapRecord('keep', 7, 999_999, 60)];
  expect((await copy('pcap', file(header, le.pcapRecord('drop'), kept))).bytes).toEqual(file(header, kept));
  expect((await copy('pcap', file(header, le.pcapRecord('drop')))).bytes).toEqual(header);
});

it('joins files of any kind into pcapng', async () => {
  const pcap = file(be.pcapHeader(0xa1b23c4d, 101), be.pcapRecord('a', 1, 1));
  const { bytes } = await copy('pcapng', pcap, file(be.section(), be.iface(), be.packet('b', { ticks: 2n })), pcap);
  const { frames, fault } = await readFrames(bytes);
  expect(fault).toBeUndefined();
  expect(frames.map((frame) => [frame.interface.linkType, frame.time])).toEqual([
    [101, 1_000_000_001n],
    [1, 2000n],
    [101, 1_000_000_001n],
  ]);
});

it('says what pcap could not hold', async () => {
  const { section, iface, packet, block, option, u32 } = le;
  const input = file(
    ...[section(), iface(), packet('a', { options: [option(1, 'note')] }), block(0xbad, u32(1))],
    ...[iface(1, 0, option(9, '\x09')), packet('b', { id: 1, ticks: 1n })],
  );
  const { warnings } = await copy('pcap', input);
  expect(warnings).toEqual([/comments/, /1 other record/, /microseconds/].map((each) => expect.stringMatching(each)));
});

it('takes the link type of pcap from the frames that it keeps', async () => {
  const start = file(le.section(), le.iface(), le.iface(113), le.packet('drop'), le.packet('a', { id: 1 }));
  expect((await readFrames((await copy('pcap', start)).bytes)).frames[0].interface.linkType).toBe(113);
  await expect(copy('pcap', file(start, le.packet('b')))).rejects.toThrow(/one link type/);
});

it.each([le, be])(
  'keeps the names of the frames that it keeps, whether they come before or after: %#',
  async (order) => {
    const { section, iface, packet, block, option, u32 } = order;
    const [web, db, payroll] = ['web\0www\0', 'db\0', 'payroll\0'].map((text, at) =>
      option(1, join(address4(at + 1), text)),
    );
    const [start, frame, mac] = [file(section(), iface()), packet(ethIp(17, udp(1, 2))), option(3, 'ABCDEFswitch\0')];
    const names = (...records: Buffer[]) => block(4, ...records, u32(0));
    const { bytes } = await copy(
      'pcapng',
      file(start, names(payroll, mac, web), packet('drop'), frame, frame, names(db)),
    );
    expect(bytes).toEqual(file(start, names(mac), names(web), frame, frame, names(db)));
  },
);

it('keeps the late names that two files give one address', async () => {
  const { section, iface, packet, block, option, u32 } = le;
  const inputs = ['web\0', 'db\0'].map((name) =>
    file(section(), iface(), packet(ethIp(17, udp(1, 2))), block(4, option(1, join(address4(2), name)), u32(0))),
  );
  expect((await copy('pcapng', ...inputs)).bytes).toEqual(file(...inputs));
});
