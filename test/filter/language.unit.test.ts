import { afterEach, describe, expect, it, vi } from 'vitest';
import { compileFilter } from '../../src/filter/filter.ts';
import { scratchFile } from '../support/scratch.ts';
import { ANSWERS } from './answers.ts';
import { selected } from './sample.ts';

afterEach(() => vi.unstubAllEnvs());

describe.each(Object.entries(ANSWERS))('%s', (_, cases) => {
  it.each(cases)('%s', (filter, frames) => expect(selected(filter)).toBe(frames));
});

describe('what the manual describes and Wireshark 4.6 refuses', () => {
  it.each([
    [String.raw`frame.len > '\n' * 6`, '345'],
    [String.raw`frame.comment == "N\u006fte"`, '3'],
    ['frame[12:2] == 8.6', '6'],
    ['eth.src[1--2] == 00:00:0a:0b and frame[0-0] == 0xff', '6'],
    ['frame contains 0x47', '3'],
    ['frame contains udp.payload', '145'],
    ['eth.dst[5] & fe == fa', '4'],
    ['ip.proto#[-2--1] == 4', '5'],
    ['@"touché"[5-6] == c3:a9 & eth.dst[0:2]', '6'],
    ['frame.time > "20231114T221330Z"', '67'],
    ['frame.time_relative * frame.number == 10', '4'],
    ['string(frame.time_relative) == "0.250000000"', '2'],
    ['tcp.window_size_scalefactor > -2147483648', '3'],
  ])('%s', (filter, frames) => expect(selected(filter)).toBe(frames));
});

describe('field references', () => {
  it.each([
    ['ip.src == $ip.src', 2, '2'],
    ['ip.ttl == $ip.ttl', undefined, ''],
    ['ip.ttl != $ip.ttl', 6, ''],
    ['frame.time_relative >= $frame.time_relative - 50', 6, '567'],
    ['ip.ttl in {$ip.ttl#2, 128}', 5, '25'],
    ['eth.dst[0:2] == $eth.dst[0:2]', 4, '4'],
    ['@ip.ttl == $@ip.ttl', 1, '137'],
    [`ip.ttl > \${ip.ttl#1}`, 2, '5'],
  ])('%s with frame %s', (filter, reference, frames) => expect(selected(filter, { reference })).toBe(frames));

  it('are listed apart from the fields of the frame under test', () => {
    const { fields, references } = compileFilter('ip.src == $ip.dst or len(udp.payload) > ip.ttl + ip.ttl');
    expect(fields.map(({ name }) => name)).toEqual(['ip.src', 'udp.payload', 'ip.ttl']);
    expect(references.map(({ name }) => name)).toEqual(['ip.dst']);
  });
});

describe('text as people save it', () => {
  it.each(['', ' \r\n'])('selects every frame with the blank filter %j', (text) =>
    expect(selected(text)).toBe('1234567'),
  );
  it('takes a byte-order mark, tabs and CRLF', () => expect(selected('\ufeffarp\tor\r\nicmp\r\n')).toBe('67'));
});

it('reads a time with no zone as local time', () => {
  vi.stubEnv('TZ', 'Asia/Kolkata');
  expect(selected('frame.time == "2023-11-15 03:43:30"')).toBe('5');
});

it('finds a host name in the hosts file', () => {
  const hosts = scratchFile('hosts', '# lab\r\n10.0.0.2 gate Gate.example # here\r\nfe80::1 gate\r\n');
  vi.stubEnv('WIRESHARK_CONFIG_DIR', hosts.replace(/hosts$/, ''));
  expect(['ip.src == gate.example', 'ip.src == gate/24', 'ipv6.src == gate'].map((text) => selected(text))).toEqual([
    '3',
    '23',
    '4',
  ]);
});

it('keeps the text of a filter out of the generated code', () => {
  const generate = vi.spyOn(globalThis, 'Function');
  const text = String.raw`"needle\"); throw 1; //"`;
  expect(selected(`frame.comment == ${text} or frame contains ${text} or frame.comment in {needle} or arp`)).toBe('6');
  expect(generate.mock.calls).toHaveLength(1);
  expect(generate.mock.calls.join()).not.toContain('needle');
  generate.mockRestore();
});
