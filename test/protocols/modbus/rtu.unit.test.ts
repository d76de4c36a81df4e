import { expect, it } from 'vitest';
import { openTrace } from '../../../src/library/index.ts';
import { stream } from '../kit/application-samples.ts';
import { join, pcap } from '../kit/craft.ts';
import { decode } from '../kit/decode.ts';
import { EXPORTED_PDU, handedOn, RTU } from '../kit/serial-samples.ts';

const { read, values, write, refusal } = RTU;
const line = (...turns: ['tx' | 'rx', Buffer][]) =>
  pcap(
    turns.map((turn) => handedOn('mbrtu', ...turn)),
    EXPORTED_PDU,
  );

it.each([
  ['master', 'tx', 'rx'],
  ['slave', 'rx', 'tx'],
] as const)('pairs requests and responses where the program is the %s', async (_, asks, answers) => {
  const trace = line(
    [asks, read],
    [answers, values],
    [asks, write],
    [asks, write],
    [answers, write],
    [asks, read],
    [answers, refusal],
  );
  const { rows, summaries } = await decode(
    trace,
    ['modbus.request_frame', 'modbus.regnum16', 'modbus.exception_code'],
    { describes: true },
  );
  expect(rows.map(String)).toEqual([',,', '1,6,7,', ',7,', ',7,', '4,7,', ',,', '6,,2']);
  expect(summaries[1]).toMatch(/Modbus RTU \| Response: Unit: {3}1, Func: {3}3: Read Holding Registers$/);
});

it('finds two messages in one frame', async () => {
  const { rows } = await decode(line(['rx', join(read, values)]), [
    'modbus.func_code',
    'modbus.regval_uint16',
    'serial.len',
  ]);
  expect(rows).toEqual([['3,3', '7,40000', '17']]);
});

it('checks the CRC unless told not to', async () => {
  const trace = line(['tx', read], ['rx', Buffer.from(values).fill(0, 4, 5)]);
  const fields = ['mbrtu.crc16.status', 'mbrtu.crc16.incorrect'];
  expect((await decode(trace, fields)).rows.map(String)).toEqual(['1,', '0,1']);
  const unchecked = await decode(trace, fields, { options: ['mbrtu.crc_verification:FALSE'] });
  expect(unchecked.rows.map(String)).toEqual(['2,', '2,']);
});

it('does not let a byte of noise make a write of an answer', async () => {
  const { summaries } = await decode(line(['tx', read], ['rx', join(Buffer.of(0), values)]), [], { describes: true });
  expect(summaries.map((text) => text.endsWith(' [Bad CRC]'))).toEqual([false, true]);
});

it('points from a request to its first response, and from a lost one to none', async () => {
  const trace = line(['tx', read], ['tx', read], ['rx', values], ['rx', values], ['tx', write], ['rx', write]);
  const rows = await openTrace(trace, { twoPass: true }).rows(['modbus.response_in']);
  expect(rows.flat()).toEqual(['', '3', '', '', '6', '']);
});

it('does the same over TCP, for each request of a segment', async () => {
  const message = (id: number, rtu: Buffer) => join(Buffer.of(0, id, 0, 0, 0, rtu.length - 2), rtu.subarray(0, -2));
  const asked = join(message(1, read), message(2, read), message(3, read));
  const trace = pcap(stream(502, ['>', asked], ['<', message(3, values)], ['<', message(1, refusal)]));
  expect((await openTrace(trace, { twoPass: true }).rows(['modbus.response_in'])).flat()).toEqual(['3,2', '', '']);
});

it("joins a gateway's segments", async () => {
  const trace = pcap(
    stream(4001, ['>', read], ['<', values.subarray(0, 2)], ['<', values.subarray(2, 8)], ['<', values.subarray(8)]),
  );
  const { rows } = await decode(trace, ['modbus.regval_uint16'], { rules: ['tcp.port==4001,mbrtu'] });
  expect(rows.flat()).toEqual(['', '', '', '7,40000']);
});
