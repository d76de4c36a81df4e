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
    ['UTF-16LE without a mark', utf16(TEXT)],
    ['UTF-16BE without a mark', utf16(TEXT).swap16()],
  ])('reads %s', (_, bytes) => {
    expect(decodeText(bytes, 'f')).toBe(TEXT);
  });

  it('names the line that is in a legacy code page', () => {
    for (const line of ['type é', 'type "# é"']) {
      expect(() => decodeText(Buffer.from(`# é\n${line}`, 'latin1'), 'f')).toThrow('f:2: this is not UTF-8');
    }
  });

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
