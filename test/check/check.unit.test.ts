import { describe, expect, it } from 'vitest';
import { checkTrace } from '../../src/check/check-trace.ts';
import { junitReport } from '../../src/check/report.ts';
import { parseRules } from '../../src/check/rule-file.ts';
import { file, le, udpFrame, udpTrace } from '../support/trace-bytes.ts';

const bytes = udpTrace(4, 6, 4, 8);
const check = (rules: string, trace = bytes) => checkTrace(parseRules(rules, 'r'), [trace]);

it.each([
  ['none tcp', true, 'no frame matches', []],
  ['none udp.port == 4', false, '2 frames match', [1, 3]],
  ['none udp.port == 4 where frame.number > 1', false, '1 frame matches', [3]],
  ['none !tcp', false, '4 frames match', [1, 2, 3, 4]],
  ['all tcp.port == 1', false, '0 of 4 frames match', [1, 2, 3, 4]],
  ['some udp.port == 6', true, 'frame 2 matches', []],
  ['some udp.port == 6 where tcp', false, 'no frame matches', []],
  ['all udp', true, '4 of 4 frames match', []],
  ['all udp.port == 4', false, '2 of 4 frames match', [2, 4]],
  ['all all udp.port > 5 where udp.dstport < 8', false, '1 of 3 frames match', [1, 3]],
  ['all udp where tcp', true, 'there is no frame to test', []],
  ['count 2 udp.port == 4', true, '2 frames match', []],
  ['count 0..4 udp', true, '4 frames match', []],
  ['count 5.. udp', false, '4 frames match, expected at least 5', []],
  ['count ..2 udp', false, '4 frames match, expected at most 2', [3, 4]],
  ['count 2..3 udp.port == 6', false, '1 frame matches, expected 2 to 3', []],
  ['order udp.port == 6 then udp.port == 4 then udp', true, 'frames 2, 3, 4', []],
  ['order udp.port == 6 then udp.port == 6', false, 'no frame after frame 2 matches step 2, udp.port == 6', [2]],
  ['order tcp then udp', false, 'no frame matches step 1, tcp', []],
  ['order udp then udp where udp.port == 4', true, 'frames 1, 3', []],
])('%s', async (rule, holds, finding, numbers) => {
  const [result] = (await check(`name: ${rule}`)).rules;
  expect([result.holds, result.finding, result.frames.map(({ number }) => number)]).toEqual([holds, finding, numbers]);
});

describe('the rules file', () => {
  it('takes comments, continued lines and keywords inside strings', () => {
    const text = `
      # comment
      DNS: the "then" rule:  Order frame contains " then # where " # a comment

          # another
          then ip.src#1 == 192.0.2.1
            && udp
      where ip
        indented too: none(tcp)`;
    expect(parseRules(text, 'r')).toMatchObject([
      {
        name: 'DNS: the "then" rule',
        line: 3,
        filters: [{ text: 'frame contains " then # where "' }, { text: 'ip.src#1 == 192.0.2.1 && udp' }],
        where: { text: 'ip' },
      },
      { name: 'indented too', kind: 'none' },
    ]);
  });

  it.each([
    "server's replies arrive",
    'the 5" disk; (really!) & more?',
    'step # 1, in C#',
    "DNS: all of the client's lookups",
    'then, where else',
  ])('takes the name %s', (name) => {
    const text = `first: some tcp\n${name}: some udp.payload[0] == '#' # the client's "view\n  && ip # note: some more`;
    expect(parseRules(text, 'r')[1]).toMatchObject({ name, filters: [{ text: "udp.payload[0] == '#' && ip" }] });
  });

  it.each([
    ['# nothing', /r has no rules/],
    ['\na: nome tcp', /r:2: a rule is .* did you mean (none|some)/],
    ['tcp', /r:1: a rule is/],
    ['a: none', /a filter must follow "none"/],
    ['a: count tcp', /takes a range/],
    ['a: count .. tcp', /takes a range/],
    ['a: count 5..1 tcp', /smaller number first/],
    ['a: order tcp', /two steps/],
    ['a: some tcp then udp', /belongs in an order/],
    ['a: order tcp where ip then udp', /at the end/],
    ['a: order tcp\n\n  then udp.prot', /r:3: [\s\S]*udp\.port/],
    ['a: some http.host == “x”', /typographic/],
    ['a: some ip.src == $ip.dst', /field reference/],
    ['a: some tcp\na: some udp', /r:2: line 1 also/],
  ])('refuses %j', (text, message) => {
    expect(() => parseRules(text, 'r')).toThrow(message);
  });
});

it('shows the same frames for a trace too large to summarise as it goes', async () => {
  const filler = Buffer.concat(Array(300).fill(le.pcapRecord(udpFrame(6, Buffer.alloc(60_000)))));
  const rule = 'a: none udp.port == 4';
  expect((await check(rule, file(bytes, filler))).rules).toEqual((await check(rule)).rules);
});

it('writes text from rules and packets into XML as text', async () => {
  const comment = le.option(1, ']]></failure>&\x1b\uffff');
  const trace = file(le.section(), le.iface(), le.packet(udpFrame(4), { options: [comment] }));
  const xml = junitReport([await check('<a> & "b": none frame.comment', trace)], 'r');
  expect(xml).toContain('name="&lt;a&gt; &amp; &quot;b&quot;"');
  expect(xml).toContain('{frame.comment=]]&gt;&lt;/failure&gt;&amp;\\x1b\ufffd}</failure>');
});
