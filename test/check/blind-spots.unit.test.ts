import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { checkTrace } from '../../src/check/check-trace.ts';
import { junitReport, textReport } from '../../src/check/report.ts';
import { parseRules } from '../../src/check/rule-file.ts';
import { parseSettings } from '../../src/dissection/settings.ts';
import { openTrace } from '../../src/library/index.ts';
import { textPdu } from '../../src/protocols/devices/envelope.ts';
import { stream } from '../protocols/kit/application-samples.ts';
import { type Captured, ethIp, filler, hex, icmp, ip, join, pcap, tcp, u16, udp } from '../protocols/kit/craft.ts';
import { ROOT } from '../support/run.ts';
import { file, le, udpFrame } from '../support/trace-bytes.ts';
import { raw, recorded } from '../support/tty-trace.ts';

const NO_500 = 'none http.response.code >= 500';
const NO_RESETS = 'none tcp.flags.reset == 1';
const NO_NXDOMAIN = 'none dns.flags.rcode == 3';
const SORTING = 'tcp.reassemble_out_of_order:TRUE';

const GET = 'GET / HTTP/1.1\r\nHost: shop\r\n\r\n';
const head = (status: number, length: number) => `HTTP/1.1 ${status} X\r\nContent-Length: ${length}\r\n\r\n`;
const exchange = (status: number, port = 80) =>
  stream(port, ['>', GET], ['<', head(status, 4)], ['<', 'body'], ['>', GET], ['<', head(200, 0)]);
const record = (type: number) => join([type, 3, 3], u16(32), filler(32));
const sealed = (port: number) => stream(port, ['>', record(23)]);
const cut = (frames: Captured[], snaplen: number) => frames.map((frame) => ({ ...frame, snaplen }));
const H2_HEADERS = hex('000001 01 04 00000001 8e');
const QUERY = hex('1234 0100 0001 0000 0000 0000 0161 00 0001 0001');
const WEB = readFileSync(`${ROOT}docs/examples/web.pcap`);

const check = (rules: string[], trace: Uint8Array | Uint8Array[], options: string[] = []) =>
  checkTrace(parseRules(rules.map((rule, index) => `r${index}: ${rule}`).join('\n'), 'r'), [trace].flat(), {
    settings: parseSettings([], options),
  });

const statistics = (code: number, drops: number, since?: number) =>
  le.block(5, join(le.u32(0), le.u64(0)), le.option(code, le.u64(drops)), since ? le.option(2, le.u64(since)) : '');
const dropping = (...blocks: Uint8Array[]) => file(le.section(), le.iface(), le.packet(udpFrame(4)), ...blocks);

const typedSecret = () =>
  recorded((recorder) => {
    recorder.output(raw('Password: '));
    recorder.input(raw('hunter2\r'));
  });

/** A trace, what it hides, the rules that are unsure for that, and some that are not. */
const CASES: [name: string, trace: () => Uint8Array, cause: string, unsure: string[], sure: string[]][] = [
  [
    'TLS',
    () => pcap(sealed(443)),
    'encrypted TLS whose handshake is not in the trace in 1 frame',
    [NO_500, 'all http.response.code < 500 where http.response', 'count ..3 grpc', `${NO_500} || tcp.port == 1`],
    [
      NO_RESETS,
      NO_NXDOMAIN,
      `${NO_500} where tcp.port == 80`,
      'none frame contains "secret"',
      'none tls.alert_message',
      'none _ws.malformed',
      'some tls',
      'count 0.. http',
    ],
  ],
  [
    'an encrypted alert',
    () => pcap(stream(443, ['>', [20, 3, 3, 0, 1, 1], record(21)])),
    'encrypted TLS whose handshake is not in the trace in 1 frame',
    ['none tls.alert_message.level == 2'],
    [NO_500],
  ],
  ['DNS over TLS', () => pcap(sealed(853)), 'dns inside TLS in 1 frame', [NO_NXDOMAIN], [NO_500]],
  [
    'a cut payload',
    () => pcap(cut(exchange(500).slice(0, 2), 58)),
    'bytes beyond the snapshot length in 2 frames',
    [NO_500, 'none frame contains "500"', 'none tcp.payload contains "500"', 'none tcp contains "500"'],
    [
      NO_RESETS,
      NO_NXDOMAIN,
      'none tcp.analysis.retransmission',
      'none udp',
      'all tcp',
      'none frame.len > 1500',
      'none tcp.options.sack',
      'none icmp',
    ],
  ],
  [
    'headers alone, on any port',
    () => pcap(cut(exchange(500, 8123).slice(0, 2), 54)),
    'bytes beyond the snapshot length in 2 frames',
    [NO_500],
    [NO_RESETS, NO_NXDOMAIN, 'none tcp.len > 1000'],
  ],
  [
    'a cut header',
    () => pcap(cut(exchange(500).slice(0, 1), 42)),
    'bytes beyond the snapshot length in 1 frame',
    [NO_RESETS, NO_500],
    ['none tcp.port == 22', 'none ip.ttl < 2'],
  ],
  [
    'a cut before TCP',
    () => pcap(cut(exchange(500).slice(0, 1), 36)),
    'bytes beyond the snapshot length in 1 frame',
    [NO_RESETS],
    ['none ip.ttl < 2'],
  ],
  ['a gap', () => pcap(exchange(500).toSpliced(1, 1)), '1 gap in TCP streams', [NO_500], [NO_RESETS, NO_NXDOMAIN]],
  ['a gap in a body', () => pcap(exchange(500).toSpliced(2, 1)), '1 gap in TCP streams', [NO_500], [NO_RESETS]],
  [
    'a last answer that only its ACK tells of',
    () => pcap(stream(80, ['>', GET], ['<', head(200, 0)], ['<', head(500, 0)], ['>', GET]).toSpliced(2, 1)),
    '1 gap in TCP streams',
    [NO_500],
    [NO_RESETS],
  ],
  [
    'one direction',
    () => pcap(exchange(500).filter((_, index) => index % 3 === 0)),
    '1 TCP connection captured in one direction only',
    [NO_500],
    [NO_RESETS],
  ],
  [
    'a body that never ends',
    () => pcap(exchange(500).slice(0, 2)),
    '1 message whose end is not in the trace',
    [NO_500],
    ['none http.response.code == 404', NO_RESETS],
  ],
  [
    'a lone fragment',
    () => pcap([ethIp(17, udp(53, 40_000, filler(16)), { fragment: 0x2000 })]),
    'IP fragments whose datagram is not whole in 1 frame',
    [NO_NXDOMAIN],
    [NO_RESETS, 'none ip.ttl < 2'],
  ],
  [
    'QUIC',
    () => pcap([ethIp(17, udp(40_000, 443, hex('e0 00000001 00 00 04 00000000')))]),
    'QUIC, which may carry HTTP/3, in 1 frame',
    [NO_500],
    [NO_NXDOMAIN],
  ],
  [
    'ESP',
    () => pcap([ethIp(50, filler(40))]),
    'ESP in 1 frame',
    [NO_RESETS, NO_500],
    ['none frame.len > 1500', 'none dev.errno'],
  ],
  [
    'HTTP/2 without its start',
    () => pcap(stream(8080, ['<', H2_HEADERS])),
    'HTTP/2 whose start is not in the trace in 1 frame',
    ['none grpc.status > 0', NO_500],
    [NO_RESETS],
  ],
  [
    'HTTP/2',
    () => pcap(stream(50_051, ['>', 'PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n'])),
    '1 frame of HTTP/2, which has no http fields',
    [NO_500],
    [`${NO_500} || http2.headers.status >= 500`],
  ],
  [
    'drops',
    () => dropping(statistics(5, 3), statistics(5, 9000)),
    '9000 frames that the capture dropped',
    [NO_RESETS, 'count 1 udp', 'all udp'],
    ['some udp', 'count 1.. udp'],
  ],
  ["the system's drops", () => dropping(statistics(7, 2)), '2 frames that the capture dropped', [NO_RESETS], []],
  [
    'drops before a frame',
    () => dropping(le.packet(udpFrame(4), { options: [le.option(4, le.u64(7))] })),
    '7 frames that the capture dropped',
    [NO_RESETS],
    [],
  ],
  [
    'a comment of what was missed',
    () => dropping(le.block(5, join(le.u32(0), le.u64(0)), le.option(1, 'Not seen: web2: lost'))),
    'what the capture missed: web2: lost',
    [NO_RESETS],
    ['some udp'],
  ],
  [
    'TLS from the middle of a record',
    () => pcap(stream(443, ['<', Buffer.alloc(40, 0x99)])),
    'encrypted TLS whose handshake is not in the trace in 1 frame',
    [NO_500],
    [NO_RESETS],
  ],
  [
    'the rest of a response',
    () => pcap(stream(80, ['<', 'of a body\n'])),
    'HTTP whose start is not in the trace in 1 frame',
    [NO_500],
    [`${NO_500} where tcp.port == 8080`],
  ],
  [
    'the rest of a response that has no line',
    () => pcap(stream(80, ['<', 'of a body'])),
    'HTTP whose start is not in the trace in 1 frame',
    [NO_500],
    [NO_RESETS],
  ],
  [
    'a first segment that comes second',
    () =>
      pcap(
        stream(8123, ['<', head(500, 0)], ['<', head(200, 0)])
          .reverse()
          .map((frame) => ({ ...frame, gap: 1e6 })),
      ),
    '1 TCP segment from before the first that the trace has of its stream',
    [NO_500],
    [NO_RESETS],
  ],
  [
    'a DNS outage',
    () => pcap([40_000, 40_001].map((port) => ({ bytes: ethIp(17, udp(port, 53, QUERY)), gap: 5e6 }))),
    'the time of 1 DNS request that got no answer',
    ['all dns.time < 0.5 where dns.time'],
    [NO_NXDOMAIN],
  ],
  ['no frames', () => pcap([]), 'any traffic, since the trace has no frames', [NO_RESETS, 'all udp'], []],
  [
    'a file that is cut short',
    () => pcap(exchange(200)).subarray(0, 130),
    'the rest of the trace',
    [NO_RESETS],
    ['some tcp'],
  ],
  [
    'a serial line of no protocol',
    () => readFileSync(`${ROOT}docs/examples/modem.pcapng`),
    'serial data that was recorded without a protocol in 4 frames',
    ['none modbus.exception_code'],
    ['none serial.baud == 1'],
  ],
  [
    'one pass',
    () => pcap([ethIp(17, udp(40_000, 53, QUERY))]),
    'dns.response_in, which takes two passes',
    ['none dns.response_in > 1'],
    [NO_NXDOMAIN],
  ],
  [
    'a masked password',
    typedSecret,
    'masked secrets in 1 frame',
    ['none tty.text contains "hunter2"'],
    ['none tty.text contains "hunter2" && tty.dir == "output"', 'none tty.exit.signal'],
  ],
  [
    'an overflow',
    () => recorded((recorder) => recorder.overflow(9)),
    'the bytes that were lost in an overflow',
    ['none tty.line contains "panic"'],
    [],
  ],
];

describe.each(CASES)('with %s', (_, trace, cause, unsure, sure) => {
  const expected = [...unsure.map((rule) => [rule, true, [cause]]), ...sure.map((rule) => [rule, false, []])];

  it('just the rules that it concerns are unsure, whether they are checked together or alone', async () => {
    const rules = [...unsure, ...sure];
    const together = (await check(rules, trace())).rules;
    const alone = await Promise.all(rules.map(async (rule) => (await check([rule], trace())).rules[0]));
    for (const results of [together, alone]) {
      expect(results.map((result, index) => [rules[index], result.unsure, result.blindSpots])).toEqual(expected);
      expect(results.filter(({ holds }) => !holds)).toEqual([]);
    }
  });
});

it.each([
  ['whole messages', pcap(exchange(200))],
  [
    "a link's padding that was cut",
    pcap([{ bytes: join(ethIp(6, tcp(1, 80, { flags: 'A', seq: 1 })), filler(6)), snaplen: 54 }]),
  ],
  ['a cut ping', pcap([{ bytes: ethIp(1, icmp(8, 0, filler(60))), snaplen: 64 }])],
  [
    'an ICMP error, which quotes only the start of a segment',
    pcap([ethIp(1, icmp(3, 1, join([0, 0, 0, 0], ip(6, tcp(1, 80, { flags: 'S', seq: 1 })).subarray(0, 28))))]),
  ],
  [
    'a segment that comes late to its message',
    pcap(
      ((frames) => [0, 1, 3, 2].map((at) => frames[at]))(
        stream(80, ['>', GET], ['<', head(200, 4)], ['<', 'bo'], ['<', 'dy']),
      ),
    ),
  ],
  [
    'a gap in a stream that is not HTTP',
    pcap(stream(22, ['>', 'SSH-2.0-x\r\n'], ['>', 'lost'], ['>', 'more']).toSpliced(1, 1)),
  ],
  ['mail inside TLS', pcap(sealed(993))],
  ['statistics without drops', dropping(statistics(5, 0))],
  ["a marker of Wireshark's toolbar", pcap([textPdu('Marker', 'here')], 252)],
])('says nothing of %s', async (_, trace) => {
  const { rules, warnings } = await check([NO_500, NO_RESETS, NO_NXDOMAIN], trace);
  expect([rules.map(({ holds, unsure }) => holds && !unsure), warnings]).toEqual([[true, true, true], []]);
});

it("counts the drops of a rotated capture's files once, and adds those of other captures", async () => {
  const traces = [dropping(statistics(5, 3, 1)), dropping(statistics(5, 5, 1)), dropping(statistics(5, 10, 2))];
  expect((await check([NO_RESETS], traces)).rules[0].blindSpots).toEqual(['15 frames that the capture dropped']);
});

describe('advice', () => {
  const swapped = pcap(
    ((frames) => [0, 2, 1].map((at) => frames[at]))(
      stream(80, ['<', head(200, 0)], ['<', head(500, 4)], ['<', 'body']),
    ),
  );

  it('on segments out of order finds what was hidden', async () => {
    expect((await check([NO_500], swapped)).warnings).toEqual([
      `not seen: 1 TCP segment out of order; add -o ${SORTING}`,
    ]);
    expect((await check([NO_500], swapped, [SORTING])).rules[0].holds).toBe(false);
  });

  it('on segments that sorting holds back for good is to do without it', async () => {
    const trace = pcap(
      stream(80, ...Array.from({ length: 4 }, (_, at) => ['<', head(at ? 500 : 200, 0)] as ['<', string])).toSpliced(
        1,
        1,
      ),
    );
    expect((await check([NO_500], trace, [SORTING])).warnings).toContain(
      'not seen: 2 TCP segments behind a gap; set tcp.reassemble_out_of_order to FALSE',
    );
  });

  it('on TLS makes the rule sure', async () => {
    const rule = ['none http2.headers.status == 418'];
    expect((await check(rule, WEB)).warnings).toEqual([
      expect.stringMatching(/encrypted TLS in \d+ frames; .*-o tls.keylog_file:FILE$/),
    ]);
    expect((await check(rule, WEB, [`tls.keylog_file:${ROOT}docs/examples/keys.log`])).warnings).toEqual([]);
  });

  it('does not send anyone to tshark for what it cannot read either', async () => {
    const trace = pcap([ethIp(50, filler(40)), ethIp(115, filler(40))]);
    expect((await check([NO_RESETS], trace)).warnings.sort()).toEqual([
      'not decoded: ESP in 1 frame; capture inside the encrypted tunnel',
      'not decoded: L2TP in 1 frame; try --engine tshark',
    ]);
  });
});

it('takes Modbus with a bad CRC for unseen, unless the rule asks about that', async () => {
  const rules = parseRules(
    'a: none modbus.exception_code\nb: none modbus.exception_code || mbrtu.crc16.status == 2',
    'r',
  );
  const trace = pcap([ethIp(17, udp(40_000, 5020, hex('01 03 02 c0f1')))]);
  const result = await checkTrace(rules, [trace], { settings: parseSettings(['udp.port==5020,mbrtu'], []) });
  expect(result.rules.map(({ blindSpots }) => blindSpots)).toEqual([['Modbus RTU with a bad CRC in 1 frame'], []]);
});

it('keeps the text of a trace as text', async () => {
  const trace = dropping(le.packet(udpFrame(4), { options: [le.option(1, 'Not seen: \x1b[31m')] }));
  expect((await check([NO_RESETS], trace)).warnings).toEqual(['not seen: what the capture missed: \\x1b[31m']);
});

it('tells of a blind spot only where it could overturn a failure', async () => {
  const { rules } = await check(['some http.request', 'order tcp then http', 'none tcp || http'], pcap(sealed(443)));
  expect(rules.map(({ holds, unsure, blindSpots }) => [holds, unsure, blindSpots.length])).toEqual([
    [false, false, 1],
    [false, false, 1],
    [false, false, 0],
  ]);
});

it('reports an unsure rule to people, and to CI as skipped or, if strict, as failed', async () => {
  const result = { ...(await check([NO_RESETS, 'some udp'], dropping(statistics(5, 2)))), name: 't' };
  const finding = 'no frame matches, but devcap could not see 2 frames that the capture dropped';
  expect(textReport(result, false)).toBe(
    `unsure  r0: ${finding}\nok    r1: frame 1 matches\nt: 1 of 2 rules held on 1 frame, and 1 is unsure\n`,
  );
  expect(junitReport([result], 'r', false)).toMatch(
    new RegExp(`failures="0" errors="0" skipped="1".*<skipped message="unsure: ${finding}"`, 's'),
  );
  expect(junitReport([result], 'r', true)).toMatch(
    new RegExp(`failures="1" errors="0" time.*<failure message="unsure: ${finding}"`, 's'),
  );
});

describe('the library', () => {
  function opened() {
    const warnings: string[] = [];
    return { warnings, trace: openTrace(WEB, { onWarning: (message) => warnings.push(message) }) };
  }

  it('gives unsure rules only if strict, and warns either way', async () => {
    const { trace, warnings } = opened();
    expect(await trace.check('r: none grpc.status == 99')).toEqual([]);
    expect(await trace.check('r: none grpc.status == 99', { strict: true })).toMatchObject([
      { holds: true, unsure: true },
    ]);
    expect(warnings).toEqual(Array(2).fill(expect.stringContaining("the preference 'tls.keylog_file'")));
  });

  it('warns of what is hidden from a filter or from the chosen fields, and of nothing else', async () => {
    const { trace, warnings } = opened();
    await trace.count('tcp.flags.syn == 1');
    await trace.select('tcp');
    await trace.rows(['grpc.status'], 'udp');
    expect(warnings).toEqual([]);
    await trace.rows(['grpc.status'], 'tcp');
    await trace.count('grpc');
    expect(warnings).toHaveLength(2);
  });
});

it('never loses a response in silence, whatever befalls the segments', async () => {
  const response = fc.record({ length: fc.nat(40), isChunked: fc.boolean() }).map(({ length, isChunked }) => {
    const chunks = `${length ? `${length.toString(16)}\r\n${filler(length)}\r\n` : ''}0\r\n\r\n`;
    return isChunked
      ? `HTTP/1.1 500 X\r\nTransfer-Encoding: chunked\r\n\r\n${chunks}`
      : head(500, length) + filler(length);
  });
  const harm = fc.tuple(fc.constantFrom('lose', 'delay', 'repeat', 'cut'), fc.nat(), fc.nat(80));
  const property = fc.asyncProperty(
    fc.array(response, { minLength: 1, maxLength: 4 }),
    fc.integer({ min: 20, max: 120 }),
    fc.array(harm, { maxLength: 3 }),
    fc.boolean(),
    async (responses, size, harms, sorts) => {
      const segments = responses.flatMap((text) => text.match(new RegExp(`.{1,${size}}`, 'gs')) ?? []);
      const [hello, first, ...rest] = stream(
        80,
        ['<', head(200, 0)],
        ['>', GET],
        ...segments.map((text) => ['<', text] as ['<', string]),
        ['>', GET],
      );
      const [last, frames] = [rest.pop() as Captured, rest as Captured[]];
      for (const [kind, place, amount] of harms) {
        const at = place % Math.max(frames.length, 1);
        const taken = kind === 'repeat' ? frames.slice(at, at + 1) : frames.splice(at, 1);
        if (kind === 'cut') frames.splice(at, 0, ...cut(taken, 54 + amount));
        else if (kind !== 'lose') frames.splice(at + 1 + (amount % 3), 0, ...taken);
      }
      const warnings: string[] = [];
      const trace = openTrace(pcap([hello, first, ...frames, last]), {
        preferences: { 'tcp.reassemble_out_of_order': sorts },
        onWarning: (message) => warnings.push(message),
      });
      const found = await trace.values('http.response.code', 'http.response.code == 500');
      if (found.length < responses.length) expect(warnings).not.toEqual([]);
      if (harms.length === 0) expect([found.length, warnings]).toEqual([responses.length, []]);
    },
  );
  await fc.assert(property, { numRuns: 100 });
});
