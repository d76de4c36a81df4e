import { expect, it } from 'vitest';
import { openTrace } from '../../../src/library/index.ts';
import { stream } from '../kit/application-samples.ts';
import { hex, join, pcap } from '../kit/craft.ts';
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

/** Its answer with a 0 after it has a good CRC as a request too. The CRCs are pymodbus's. */
const [readOne, oneValue] = [hex('01 03 0000 0001 840a'), hex('01 03 02 002a 399b')];
const kindsOf = async (trace: Buffer) =>
  (await decode(trace, [], { describes: true })).summaries.map((text) =>
    text.match(/Query|Response|Echo|Bad CRC/g)?.join(),
  );

it.each(['00', 'ff', '0000', '01', '0103'])('finds messages before and behind the stray bytes %s', async (text) => {
  const stray = hex(text);
  for (const [ask, answer] of [
    [read, values],
    [readOne, oneValue],
    [write, write],
    [read, refusal],
  ]) {
    for (const noisy of [(bytes: Buffer) => join(stray, bytes), (bytes: Buffer) => join(bytes, stray)]) {
      const trace = line(['tx', noisy(ask)], ['rx', noisy(answer)]);
      const { rows } = await decode(trace, ['mbrtu.crc16', 'mbrtu.crc16.status', 'modbus.request_frame']);
      const crcs = [ask, answer].map((bytes) => `0x${bytes.subarray(-2).toString('hex')}`);
      expect(rows.map(String)).toEqual([`${crcs[0]},1,`, `${crcs[1]},1,1`]);
    }
  }
});

it('goes on after a damaged message in the same frame', async () => {
  expect(await kindsOf(line(['rx', join(Buffer.from(read).fill(9, 3, 4), read, values)]))).toEqual([
    'Query,Bad CRC,Query,Response',
  ]);
});

it.each([
  ['a read', 'tx read,rx read,rx values,tx write,rx write,rx write', 'Query,Echo,Response,Query,Echo,Response'],
  ['writes', 'tx write,rx write,rx write,tx write,rx write,rx write', 'Query,Response,Response,Query,Echo,Response'],
  ['a slave', 'rx read,tx values,rx values,rx write,tx write,rx write', 'Query,Response,Echo,Query,Response,Echo'],
  ['none, if writes repeat', 'tx write,rx write,tx write,rx write', 'Query,Response,Query,Response'],
  ['none, if devcap only listens', 'rx write,rx write,rx write,rx write', 'Query,Response,Query,Response'],
])("knows an adapter's echo from %s", async (_, turns, kinds) => {
  const trace = line(...turns.split(',').map((turn) => [turn.slice(0, 2), RTU[turn.slice(3)]]));
  expect((await kindsOf(trace)).join()).toBe(kinds);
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
    stream(
      4001,
      ['>', read],
      ['<', join(hex('ff'), values.subarray(0, 2))],
      ['<', values.subarray(2, 8)],
      ['<', values.subarray(8)],
    ),
  );
  const { rows } = await decode(trace, ['modbus.regval_uint16'], { rules: ['tcp.port==4001,mbrtu'] });
  expect(rows.flat()).toEqual(['', '', '', '7,40000']);
});
