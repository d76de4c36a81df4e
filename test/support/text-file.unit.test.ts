import { describe, expect, it } from 'vitest';
import { printable } from '../../src/support/printable.ts';
import { closest } from '../../src/support/suggest.ts';
import { contentLines, decodeText, readTextFile } from '../../src/support/text-file.ts';
import { scratchFile } from './scratch.ts';

const TEXT = 'move 1 2\n# é\nclick\n';
const utf16 = (text: string) => Buffer.from(text, 'utf16le');

describe('text as people save it', () => {
  it.each([
    ['UTF-8', Buffer.from(TEXT)],
    ['a byte-order mark', Buffer.from(`\ufeff${TEXT}`)],
    ['a Latin-1 comment', Buffer.from(TEXT, 'latin1')],
    ['CRLF', Buffer.from(TEXT.replaceAll('\n', '\r\n'))],
    ['CR', Buffer.from(TEXT.replaceAll('\n', '\r'))],
    ['a final ^Z', Buffer.from(`${TEXT}\x1a`)],
    ['UTF-16LE', utf16(`\ufeff${TEXT}`)],
    ['UTF-16BE', utf16(`\ufeff${TEXT}`).swap16()],
  ])('reads %s', (_, bytes) => {
    expect(decodeText(bytes, 'f')).toBe(TEXT);
  });

  it('reads Windows punctuation', () => {
    const bytes = Buffer.from('type \x93it\x92s\x94 \x96 for \x805\n', 'latin1');
    expect(decodeText(bytes, 'f')).toBe('type “it’s” – for €5\n');
  });

  it.each([
    [Buffer.from('d4c3b2a102000400000000', 'hex'), 'f is binary'],
    [utf16(TEXT), 'or UTF-16 without a byte-order mark; save it as UTF-8 text'],
    [Buffer.from('\x1b$BF|K\\\x1b(B'.repeat(3)), 'f seems to be in ISO-2022-JP; save it as UTF-8 text'],
  ])('refuses what it cannot read (%#)', (bytes, message) => expect(() => decodeText(bytes, 'f')).toThrow(message));

  it('numbers the lines that say something', () => {
    expect(contentLines('\n # note\n  click \n')).toEqual([{ number: 3, text: 'click' }]);
  });

  it('refuses a missing or a huge file', () => {
    expect(() => readTextFile('/no/such', 'script')).toThrow('cannot read the script /no/such: no such file');
    expect(() => readTextFile(scratchFile('big', 'x'.repeat(5 << 20)), 'script')).toThrow('too large for a script');
  });
});

it('escapes what could drive a terminal or reorder a line', () => {
  expect(printable('a\x1b[2J\n\u009b\u202eé')).toBe('a\\x1b[2J\\n\\u009b\\u202eé');
});

it('suggests only near words', () => {
  expect(['tpc.port', 'TCP.PORT', 'unrelated'].map((word) => closest(word, ['udp.port', 'tcp.port']))).toEqual([
    'tcp.port',
    'tcp.port',
    undefined,
  ]);
});
