import { describe, expect, it } from 'vitest';
import { join, pcap, u16 } from '../kit/craft.ts';
import { column, decode } from '../kit/decode.ts';
import { conversation, FINDINGS, MEASURES, OPEN } from './conversations.ts';

const KINDS = [...new Set(FINDINGS.flatMap(([, findings]) => findings.split(' ')))].filter(Boolean);

describe('analysis', () => {
  it.each(FINDINGS)('%s: %s', async (script, findings) => {
    const { rows } = await decode(
      pcap(conversation(script)),
      KINDS.map((kind) => `tcp.analysis.${kind}`),
    );
    expect(KINDS.filter((_, index) => rows.at(-1)?.[index]).join(' ')).toBe(findings);
  });

  it.each(MEASURES)('%s: %s is %s', async (script, field, value) => {
    expect((await column(pcap(conversation(script)), field)).at(-1)).toBe(value);
  });

  it('is not shown for a segment whose options were cut', async () => {
    const frames = conversation('>S s0 x2 | >S s0 x2').map((frame) => ({ ...frame, snaplen: 55 }));
    expect((await decode(pcap(frames), ['tcp.seq', 'tcp.analysis.retransmission'])).rows[1]).toEqual(['0', '']);
  });

  it('leads the summary line', async () => {
    const { summaries } = await decode(pcap(conversation(`${OPEN} | >PA s101+10`)), [], { describes: true });
    expect([summaries[0], summaries[3]]).toEqual([
      '192.0.2.1 | 192.0.2.2 | TCP | 40000 → 40001 [SYN] Seq=0 Win=1000 Len=0 WS=4',
      '192.0.2.1 | 192.0.2.2 | TCP | [TCP Previous segment not captured] 40000 → 40001 [PSH, ACK] Seq=101 Ack=1 Win=4000 Len=10',
    ]);
  });
});

describe('reassembly', () => {
  /** Three DNS queries of 30 bytes each, with the ids 1 to 3. */
  const stream = join(
    ...[1, 2, 3].map((id) =>
      join(u16(28), u16(id), [1, 0, 0, 1, 0, 0, 0, 0, 0, 0], '\x06sample\x03com\0', u16(1), u16(1)),
    ),
  );

  it.each([
    ['whole messages', '>A s1+60', ['0x0001,0x0002 ']],
    ['a message in three segments', '>A s1+10 | >A s11+10 | >A s21+10', [' ', ' ', '0x0001 4,5,6']],
    ['a cut in the length', '>A s1+1 | >A s2+29', [' ', '0x0001 4,5']],
    ['an end, a whole and a start', '>A s1+20 | >A s21+50 | >A s71+20', [' ', '0x0001,0x0002 4,5', '0x0003 5,6']],
    ['a message that is sent again', '>A s1+30 | >A s1+30 t300', ['0x0001 ', ' ']],
    [
      'a part that is sent again',
      '>A s1+10 | >A s11+10 | >A s11+10 t300 | >A s21+10',
      [' ', ' ', ' ', '0x0001 4,5,6,7'],
    ],
    ['a message that is overtaken', '>A s31+30 t1 | >A s1+30 t1', ['0x0002 ', '0x0001 ']],
    ['a gap that is filled late', '>A s1+10 | >A s21+10 | >A s11+10 t300', [' ', ' ', '0x0001 4,6,5']],
    ['a start that is sent again with more', '>A s1+10 | >A s1+40 t300', [' ', '0x0001 4,5']],
    ['a message whose first sending was not captured', '>A s31 | >A s1+30 t300', [' ', '0x0001 ']],
    ['a gap that is never filled', '>A s1+10 | >A s21+10 | >A s31+30', [' ', ' ', '0x0002 ']],
  ])('%s', async (_, script, expected) => {
    const { rows } = await decode(pcap(conversation(`${OPEN} | ${script}`, { port: 53, stream })), [
      'dns.id',
      'tcp.segment',
    ]);
    expect(rows.slice(3).map((row) => row.join(' '))).toEqual(expected);
  });

  it('gives up a message that is too long, and says so', async () => {
    const head = join('POST / HTTP/1.1\r\nContent-Length: 100000000\r\n\r\nabc');
    const [first] = conversation(`>A s1+${head.length}`, { port: 80, stream: head });
    const [late] = conversation('>A s90000000+100', { port: 80 });
    const { undecoded } = await decode(pcap([first, late]), ['http.file_data']);
    expect(undecoded).toEqual({ 'TCP segments beyond the reassembly limit': 1 });
  });
});
