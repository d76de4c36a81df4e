// biome-ignore-all lint/suspicious/noTemplateCurlyInString: this is the macro syntax
import { dirname } from 'node:path';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { loadMacros } from '../../src/filter/macro-file.ts';
import { expandMacros } from '../../src/filter/macros.ts';
import { scratchFile, scratchFolder } from '../support/scratch.ts';
import { selected } from './sample.ts';

const macros = new Map(
  Object.entries({
    six: 'ipv6',
    ttl: 'ip.ttl == $1',
    sum: '{$1 + $2}',
    usual: '$ttl(64)',
    ending: 'frame matches "$1$"',
    typo: 'ip.tll',
    loop: '$loop()',
    long: 'a'.repeat(100_000),
    twice: '$1$1',
    ...Object.fromEntries(Array.from({ length: 30 }, (_, level) => [`b${level + 1}`, `$b${level}()$b${level}()`])),
    b0: '',
  }),
);

describe('expansion', () => {
  it.each([
    ['$six() ${six} ${six:}', 'ipv6 ipv6 ipv6'],
    ['$sum(a,b)', '{a + b}'],
    ['${sum:a;b}', '{a + b}'],
    ['${sum;a;b}', '{a + b}'],
    ['$usual()', 'ip.ttl == 64'],
    ['$ttl($sum(1,max(2,3)))', 'ip.ttl == {1 + max(2,3)}'],
    ['${ttl:${sum:1;2}}', 'ip.ttl == {1 + 2}'],
    ['$ending(a\\,b)', 'frame matches "a,b$"'],
    ['$ttl($&)', 'ip.ttl == $&'],
    ['$ip.ttl ${ip.ttl} "a$"', '$ip.ttl ${ip.ttl} "a$"'],
  ])('%s', (text, expanded) => expect(expandMacros(text, macros)).toBe(expanded));

  it('comes before compilation', () => expect(selected('$usual() and !tcp or ${six}', { macros })).toBe('147'));

  it.each([
    ['$tll(1)', 'did you mean ttl?'],
    ['$ttl()', 'takes 1 argument, not 0'],
    ['$ttl("a,b")', 'write \\, for a comma'],
    ['$sum(1,)', 'is empty'],
    ['$ttl(1', 'lacks its ")"'],
    ['ip.ttl == $usual', 'to call a macro, write $usual()'],
    ['arp or $typo()', 'did you mean ip.ttl?\n  arp or ip.tll\n         ^^^^^^'],
    ['arp or $loop()', 'calls itself\n  arp or $loop()\n         ^^^^^^^'],
    ['$twice($twice($long()))', 'longer than'],
    ['$b30()', 'too many calls'],
  ])('refuses %s', (text, words) => expect(() => selected(text, { macros })).toThrow(words));
});

describe('macro files', () => {
  beforeEach(() => void vi.stubEnv('WIRESHARK_CONFIG_DIR', scratchFolder()));
  afterEach(() => void vi.unstubAllEnvs());
  const TEXT = '# mine\r\n\r\n"named"  frame.comment == "é"\r\n';

  it.each([
    ['UTF-8', TEXT],
    ['UTF-16', Buffer.from(`\ufeff${TEXT}`, 'utf16le')],
    ['the older quoted form', String.raw`"named","frame.comment == \x22\xc3\xa9\x22"`],
  ])('reads %s', (_, content) => {
    expect(loadMacros([scratchFile('dmacros', content)]).get('named')).toBe('frame.comment == "é"');
  });

  it("lets a given file override the user's own, whose bad lines it passes over", () => {
    vi.stubEnv('WIRESHARK_CONFIG_DIR', dirname(scratchFile('dmacros', '"a" tcp\nnonsense\n"b" tcp')));
    const loaded = loadMacros([scratchFile('more', '"b" udp')]);
    expect([loaded.get('a'), loaded.get('b')]).toEqual(['tcp', 'udp']);
  });

  it.each([
    ['"a" tcp\nb udp', /dmacros:2: .*"name" expression/],
    ['“a” tcp', /dmacros:1: .*typographic quote/],
    ['"a"', /dmacros:1: /],
  ])('refuses %j', (content, message) => expect(() => loadMacros([scratchFile('dmacros', content)])).toThrow(message));
});
