// TCP conversations in shorthand, with what tshark 4.6 says of their last segment.
import { type Captured, ethIp, filler, tcp, u32 } from '../kit/craft.ts';

/** Near the top, so that the client's sequence numbers wrap. */
const FIRST_SEQS = [0xffff_ff80, 50_000];

/**
 * Segments are separated by `|`. Each is a direction and flags (`>A`, `<SA`), then any of: `s1+100` sequence number and
 * length, `a1` acknowledgement, `w0` window, `x7` window scale, `k101-201` SACK block, `t300` milliseconds since the last.
 * `c3` leaves the last three bytes uncaptured. With `stream`, the client's payloads are cut from it.
 */
export function conversation(
  script: string,
  { port = 40_001, stream = undefined as Buffer | undefined } = {},
): Captured[] {
  return script.split('|').map((step) => {
    const [head, ...words] = step.trim().split(' ');
    const numbers = (letter: string) =>
      words
        .find((word) => word[0] === letter)
        ?.match(/\d+/g)
        ?.map(Number) ?? [];
    const side = Number(head[0] === '<');
    const [[seq = 1, length = 0], [ack = 1], [window = 1000], [gap = 10]] = [...'sawt'].map(numbers);
    const [scale, sack] = [...'xk'].map(numbers);
    const [own, peer] = [FIRST_SEQS[side], FIRST_SEQS[1 - side]];
    const ports = [40_000, port];
    const segment = tcp(ports[side], ports[1 - side], {
      flags: head.slice(1),
      seq: own + seq,
      ack: head.includes('A') ? peer + ack : 0,
      window,
      options: [
        ...scale.flatMap((shift) => [3, 3, shift]),
        ...(sack.length ? [5, 10, ...sack.flatMap((edge) => u32(peer + edge))] : []),
      ],
      payload: stream && side === 0 ? stream.subarray(seq - 1, seq - 1 + length) : filler(length).fill(0xfe),
    });
    const bytes = ethIp(6, segment, { from: 1 + side, to: 2 - side });
    return { gap: gap * 1000, bytes, snaplen: bytes.length - (numbers('c')[0] ?? 0) };
  });
}

export const OPEN = '>S s0 x2 | <SA s0 x2 | >A';
const LOSS = `${OPEN} | >A s1+100 | >A s101+100 | >A s201+100 | >A s301+100 | <A a101 | <A a101`;

export const FINDINGS: [script: string, findings: string][] = [
  [`${OPEN} | >A s1+100 | <A a101`, ''],
  [`${OPEN} | >A s1+100 | >A s1+100 t300`, 'retransmission'],
  ['>S s0 | >S s0 t1000', 'retransmission'],
  [`${OPEN} | >A s1+100 | <A a101 | >A s1+100 t300`, 'retransmission spurious_retransmission'],
  [`${LOSS} | <A a101 | >A s101+100 t1`, 'retransmission fast_retransmission'],
  [`${LOSS} | <A a101 | >A s101+100 t25`, 'retransmission'],
  [`${LOSS} | <A a101 k301-401 | >A s201+100 t1`, 'retransmission fast_retransmission'],
  [`${LOSS} w2000 k201-301 c3 | <A a101 w3000 k201-401 c3 | >A s101+100 t1`, 'retransmission fast_retransmission'],
  [LOSS, 'duplicate_ack'],
  [`${OPEN} | >A s101+100`, 'lost_segment'],
  [`${OPEN} | >A s101+100 t1 | >A s1+100 t1`, 'out_of_order'],
  [`${OPEN} | >A s101+100 | >A s1+100 t300`, 'retransmission'],
  [`${OPEN} | >A s1+100 | >FA s101 | <A a102 | >FA s101 t1`, 'retransmission'],
  [`${OPEN} | >A s101 t1 | >A s1+100 t1`, 'out_of_order'],
  [`${OPEN} | <A a101`, 'ack_lost_segment'],
  [`${OPEN} | >A s101+100 | <A a101 | <A a201`, ''],
  [`${OPEN} | <A w2000`, 'window_update'],
  [`${OPEN} | >A s1+100 | >A s201+100 | <A a101 | <A a101 w2000 k201-301`, 'duplicate_ack'],
  [`${OPEN} | <A w25 | >A s1+100`, 'window_full'],
  ['>S s0 x2 | <SA s0 x2 w100 | >A | >A s1+100', 'window_full'],
  [`${OPEN} | <A w0`, 'zero_window'],
  [`${OPEN} | <A w0 | >A s1+1`, 'zero_window_probe'],
  [`${OPEN} | <A w0 | >A s1+1 | <A w0`, 'zero_window zero_window_probe_ack'],
  [`${OPEN} | <A w0 | >A s1+1 | <A a2`, 'window_update'],
  [`${OPEN} | >A s0`, 'keep_alive'],
  [`${OPEN} | >A s0 | <A`, 'keep_alive_ack'],
  [`${OPEN} | >S s9000`, 'reused_ports'],
  [`${OPEN} | >R | >S s0`, 'reused_ports'],
];

export const MEASURES: [script: string, field: string, value: string][] = [
  [`${OPEN} | >A s1+200 | >FA s201+50`, 'tcp.nxtseq', '252'],
  ['>A s700+100 a900 | <A s900 a800', 'tcp.ack', '101'],
  [OPEN, 'tcp.window_size', '4000'],
  ['>S s0 | <SA s0 x2 | <A', 'tcp.window_size_scalefactor', '-2'],
  ['>A', 'tcp.window_size_scalefactor', '-1'],
  [OPEN, 'tcp.analysis.initial_rtt', '0.020000000'],
  [`${OPEN} | >A s1+100 | >A s101+100 | <A a201 t7`, 'tcp.analysis.ack_rtt', '0.007000000'],
  [`${OPEN} | >A s1+100 | >A s101+100 | <A a201`, 'tcp.analysis.acks_frame', '5'],
  [`${OPEN} | >A s1+100 | >A s1+100 t300`, 'tcp.analysis.rto', '0.300000000'],
  [`${LOSS} | <A a101`, 'tcp.analysis.duplicate_ack_num', '2'],
  [`${LOSS} | >A s401+100`, 'tcp.analysis.bytes_in_flight', '400'],
  [`${LOSS} k201-401 | >A s401+100`, 'tcp.analysis.bytes_in_flight', '200'],
  [`${OPEN} | >A s1+100 | >FA s101 | <A a102`, 'tcp.completeness', '31'],
  [`${LOSS} k201-401 c3`, 'tcp.options.sack_le', '201'],
  [`${OPEN} | >S s9000`, 'tcp.stream', '1'],
  [`${OPEN} | >A t20000000000`, 'tcp.time_relative', '20000000.020000000'],
];
