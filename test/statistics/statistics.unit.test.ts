// The layouts are what tshark 4.6.9 prints.
import { describe, expect, it } from 'vitest';
import { createStatistics } from '../../src/statistics/registry.ts';
import { UnsupportedError } from '../../src/support/errors.ts';
import { conversation, OPEN } from '../protocols/tcp/conversations.ts';
import { file, le, START_SECONDS, udpFrame, udpTrace } from '../support/trace-bytes.ts';
import { report } from './report.ts';

function tcpTrace(script: string, stream?: string) {
  const frames = conversation(script, { stream: stream === undefined ? undefined : Buffer.from(stream) });
  return file(
    le.pcapHeader(),
    ...frames.map(({ bytes }, index) => le.pcapRecord(bytes, START_SECONDS, 10_000 * index)),
  );
}

it('lists conversations, the busiest first', async () => {
  expect((await report('conv,udp', udpTrace(4, 6, 6))).slice(1, -1)).toEqual([
    'UDP Conversations',
    'Filter:<No Filter>',
    `${' '.repeat(59)}|       <-      | |       ->      | |     Total     |    Relative    |   Duration   |`,
    `${' '.repeat(59)}| Frames  Bytes | | Frames  Bytes | | Frames  Bytes |      Start     |              |`,
    '192.0.2.1:40000            <-> 192.0.2.2:6                      0 0 bytes         2 88 bytes        2 88 bytes      1.000000000         1.0000',
    '192.0.2.1:40000            <-> 192.0.2.2:4                      0 0 bytes         1 44 bytes        1 44 bytes      0.000000000         0.0000',
  ]);
});

it('lists endpoints of the frames that pass a filter, with large sizes cut', async () => {
  const trace = file(udpTrace(4), le.pcapRecord(udpFrame(6, 'x'.repeat(10_957)), START_SECONDS));
  expect((await report('endpoints,ip,udp.port in {6, 7}', trace)).slice(4, -1)).toEqual([
    '192.0.2.1                       1   10 kB               1      10 kB                0      0 bytes     ',
    '192.0.2.2                       1   10 kB               0      0 bytes              1      10 kB       ',
  ]);
});

it('gives the hierarchy of protocols', async () => {
  expect((await report('io,phs', udpTrace(4, 6))).slice(5, -1)).toEqual(
    ['frame', '  eth', '    ip', '      udp', '        data'].map((name) => `${name.padEnd(40)} frames:2 bytes:88`),
  );
});

describe('io,stat', () => {
  it('counts and calculates in each interval', async () => {
    const columns = [
      'udp.port in {4, 8}',
      ...['COUNT', 'SUM', 'MIN', 'MAX', 'AVG'].map((name) => `${name}(udp.dstport)`),
    ];
    expect((await report(`io,stat,2,${columns}`, udpTrace(4, 6, 8, 13))).slice(-5, -1)).toEqual([
      '| Interval | Frames | Bytes | COUNT | SUM | MIN | MAX | AVG |',
      '|-----------------------------------------------------------|',
      '|  0 <> 2  |      1 |    44 |     2 |  10 |   4 |   6 |   5 |',
      '|  2 <> Dur|      1 |    44 |     2 |  21 |   8 |  13 |  10 |',
    ]);
  });

  it('keeps a frame that ends the trace on the edge of an interval', async () => {
    expect((await report('io,stat,0.5', udpTrace(4, 6))).slice(-4, -1)).toEqual([
      '| 0.0 <> 0.5 |      1 |    44 |',
      '| 0.5 <> 1.0 |      0 |     0 |',
      '| 1.0 <> 1.5 |      1 |    44 |',
    ]);
  });

  it('refuses to draw a row for each second since 1970', async () => {
    const trace = file(le.pcapHeader(), le.pcapRecord(udpFrame(4)), le.pcapRecord(udpFrame(4), START_SECONDS));
    await expect(report('io,stat,1', trace)).rejects.toThrow('choose a longer one');
  });
});

describe('follow', () => {
  const chunks = async (script: string) =>
    (await report('follow,tcp,ascii,0', tcpTrace(`${OPEN} | ${script}`, 'abcdefghij'))).slice(6, -1);

  it('puts segments in order, and gives each byte once', async () => {
    expect(await chunks('>A s1+3 | >A s7+4 | >A s1+3 | >A s3+5')).toEqual(['3', 'abc', '4', 'defg', '3', 'hij']);
  });

  it.each(['>A s1+2 | >A s7+4 | <A a11', '>A s1+2 | >A s7+4'])('says what the capture lacks in %s', async (script) => {
    expect(await chunks(script)).toEqual(['2', 'ab', '34', '[4 bytes missing in capture file].', '4', 'ghij']);
  });

  it('finds a conversation by its sockets, and prints a range of it', async () => {
    expect((await report('follow,udp,hex,192.0.2.2:6,192.0.2.1:40000,2', udpTrace(6, 4, 6))).slice(4, -1)).toEqual([
      'Node 0: 192.0.2.1:40000',
      'Node 1: 192.0.2.2:6',
      `00000002  68 69${' '.repeat(45)}hi`,
    ]);
  });
});

it('counts expert information from a severity up', async () => {
  const trace = tcpTrace(`${OPEN} | <A w0 | <A w0`);
  expect(await report('expert,warn', trace)).toEqual([
    '',
    'Warns (2)',
    '=============',
    '   Frequency      Group           Protocol  Summary',
    '           2   Sequence                TCP  TCP Zero Window segment',
  ]);
});

it.each([
  ['http,tree', true],
  ['conv,wlan', true],
  ['follow,sip,ascii,0', true],
  ['io,stat', false],
  ['io,stat,1,SUM(ip.src)', false],
  ['follow,tcp,ascii', false],
  ['follow,tcp,ascii,0,5-2', false],
])('refuses -z %s, as one for tshark: %s', (text, isUnsupported) => {
  const refusal = expect.toSatisfy(
    (error) => error instanceof UnsupportedError === isUnsupported && error.message.startsWith(`-z ${text}: `),
  );
  expect(() => createStatistics([text])).toThrow(refusal);
});
