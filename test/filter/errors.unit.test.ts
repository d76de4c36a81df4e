import { describe, expect, it } from 'vitest';
import { FilterError } from '../../src/filter/filter.ts';
import { MAX_FILTER_LENGTH, MAX_NESTING } from '../../src/filter/limits.ts';
import { selected } from './sample.ts';

function refusal(filter: string) {
  try {
    selected(filter);
  } catch (error) {
    if (error instanceof FilterError) return error;
    throw error;
  }
  throw new Error(`${filter} was accepted`);
}

describe('a refusal marks the part at fault, and says what to do', () => {
  // The part to be marked stands between ‹ and ›.
  it.each([
    ['ip.src ==‹›', 'but the filter ends'],
    ['(tcp‹›', 'expected ")"'],
    ['tcp ‹AND› udp', 'write and in lower case'],
    ['tcp ‹port› 80', 'capture filter'],
    ['tcp.port ‹=› 80', 'write =='],
    ['tcp.port <‹>› 80', 'write !='],
    ['tcp ‹|› udp', 'write ||'],
    ['frame ‹not› contains "a"', 'before the whole test'],
    ['(tcp.flags & 2) ‹==› 2', 'group arithmetic with {'],
    ['tcp.port in {80 ‹443›}', 'with commas: {80, 443}'],
    ['tcp.port in ‹(›80)', '{80, 443}'],
    ['tcp.port in {80,‹}›', 'expected a field or a value'],
    ['all tcp‹›', 'a comparison after "all"'],
    ['frame contains ‹“›a”', '“ is a typographic quote'],
    ['frame contains ‹"a”›', '” is a typographic quote'],
    ['tcp‹\u00a0›or udp', 'U+00A0'],
    ['frame matches "a‹\\.›"', 'use a raw string'],
    ['frame contains "‹\\400›"', 'more than a byte'],
    ['frame contains "‹\\ud800›"', 'not a Unicode character'],
    ["ip.ttl == ‹'ab'›", 'one ASCII character'],
    ['frame‹[5-2]›', 'ends before it starts'],
    ['frame‹[2:0]›', '1 or more'],
    ['frame‹[a]›', 'not a range'],
    ['‹tcp.prot› == 80', 'did you mean tcp.port?'],
    ['‹TCP›', 'did you mean tcp?'],
    ['‹nosuch.field› == ip.ttl', 'devcap fields'],
    ['frame.comment == ‹ip.sorce›', 'not a field'],
    ['‹frame.len-14› == 40', 'write frame.len - 14'],
    ['‹1 == 1›', 'the same for every frame'],
    ['‹$ip.ttl == 1›', 'the same for every frame'],
    ['‹"touché"[5] == "é"›', 'the same for every frame'],
    ['ip.ttl < ‹256›', '0 to 255'],
    ['tcp.port == ‹80.5›', 'not an integer'],
    ['tcp.port == ‹"80"›', 'without quotes'],
    ['ip.src == ‹10.0.0.256›', 'not an IPv4 address'],
    ['ip.src == ‹host.invalid›', 'asks no name server'],
    ['ip.src == ‹10.0.0.0/33›', '0 to 32'],
    ['ipv6.src == ‹1::2::3›', 'not an IPv6 address'],
    ['eth.src == ‹00:11:22›', 'six bytes'],
    ['frame[0:2] == ‹0x0800›', 'as in 08:00'],
    ['frame contains ‹47›', 'write :47'],
    ['eth.dst[0] == ‹ff›', 'write :ff'],
    ['frame.comment[0:2] == ‹47:45›', 'a slice of a string is a string'],
    ['frame.time > ‹"2023-02-30T00:00:00Z"›', 'not a date and time'],
    ['frame.time > ‹"May 1, 2023 10:00:00 CEST"›', 'not a date and time'],
    ['‹ip.src == tcp.port›', 'an IPv4 address cannot be compared with an integer'],
    ['‹tcp.analysis.flags› == 1', 'has no value'],
    ['‹tcp.port› contains "8"', 'string(tcp.port)'],
    ['‹tcp.port[0]›', '@tcp.port'],
    ['‹len(frame)› in {1}', 'only a field'],
    ['‹ip.src#0›', 'counted from 1'],
    ['frame matches ‹get›', 'double quotes'],
    ['frame matches ‹"(a"›', 'lacks a ")"'],
    ['icmp.type == ‹"Echo (ping) requets"›', 'did you mean "Echo (ping) request"?'],
    ['icmp.type > ‹"Reserved"›', 'no order'],
    ['‹uper›(frame.comment)', 'did you mean upper()?'],
    ['upper(‹ip.ttl›)', 'takes a string'],
    ['‹len(ip, ip)›', 'one argument, not 2'],
    ['max(ip.src, ‹ip.ttl›)', 'cannot compare'],
    ['ip_ula(‹ip.src›)', 'takes an IPv6 address'],
    ['‹2 * frame.time_delta› > 1', 'on its right'],
    ['frame.len / ‹0›', 'divides by zero'],
    ['ip.ttl + ‹-1› == 63', 'negative'],
    ['‹-ip.src›', 'has no sign'],
  ])('%s', (marked, words) => {
    const { span, summary } = refusal(marked.replace(/[‹›]/g, ''));
    expect(summary).toContain(words);
    expect(span).toMatchObject({ start: marked.indexOf('‹'), end: marked.indexOf('›') - 1 });
  });
});

describe('the message', () => {
  it('puts carets under the span, past wide characters and line breaks', () => {
    const error = refusal('frame contains "日本"\nor tcp.prot');
    expect(error.exitCode).toBe(2);
    expect(error.message.split('\n').slice(1)).toEqual([
      '  frame contains "日本" or tcp.prot',
      '                           ^^^^^^^^',
    ]);
  });

  it.each([
    ['。', 2],
    ['ｱ', 1],
    ['\u200b', 0],
  ])('counts %j as %i columns, as a terminal does', (character, columns) => {
    const carets = refusal(`frame contains "${character}" or tcp.prot`).message.split('\n')[2];
    expect(carets.indexOf('^')).toBe('  frame contains "" or '.length + columns);
  });

  it('cannot drive a terminal', () => expect(refusal('ip.proto == "\x1b[2J"').message).not.toContain('\x1b'));

  it('shows only the neighbourhood of a fault in a long filter', () => {
    const { message } = refusal(`${'tcp or '.repeat(500)}oops${' or udp'.repeat(500)}`);
    expect(message.split('\n')[1]).toMatch(/^ {2}\.{3}.{50}oops.{50}\.{3}$/);
  });
});

describe('limits', () => {
  const nestings: [string, (depth: number) => string][] = [
    ['parentheses', (depth) => `${'('.repeat(depth)}arp${')'.repeat(depth)}`],
    ['negations', (depth) => `${'!'.repeat(depth)}arp`],
    ['braces', (depth) => `${'{'.repeat(depth)}arp.opcode${'}'.repeat(depth)}`],
    ['calls', (depth) => `${'abs('.repeat(depth)}arp.opcode${')'.repeat(depth)}`],
    ['sums', (depth) => `arp.opcode${' + 1'.repeat(depth)}`],
    ['sums of fields', (depth) => `arp.opcode${' + arp.opcode'.repeat(depth)}`],
    ['slices', (depth) => `arp${'[0]'.repeat(depth)}`],
    ['groups in a pattern', (depth) => `arp matches "${'('.repeat(depth)}.${')+'.repeat(depth)}"`],
  ];

  it.each(nestings)('%s nest up to the limit and no further', (_, nest) => {
    expect(selected(nest(MAX_NESTING))).toBe('6');
    expect(refusal(nest(MAX_NESTING + 1)).summary).toContain('nests more than');
    expect(refusal(nest(10_000)).summary).toContain('nests more than');
  });

  it('takes a long list, and refuses a longer filter', () => {
    const addresses = Array.from({ length: 10_000 }, (_, index) => `10.0.${index >> 8}.${index & 255}`);
    expect(selected(`ip.src in {${addresses.join(', ')}}`)).toBe('23');
    expect(
      selected(
        addresses
          .slice(0, 2000)
          .map((address) => `ip.src == ${address}`)
          .join(' xor '),
      ),
    ).toBe('23');
    expect(refusal(`arp${' '.repeat(MAX_FILTER_LENGTH)}`).summary).toContain('longer than');
  });
});
