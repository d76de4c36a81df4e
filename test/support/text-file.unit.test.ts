import { readFileSync } from 'node:fs';
import iconv from 'iconv-lite';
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
    ['UTF-16 without a mark', utf16(TEXT)],
  ])('reads %s', (_, bytes) => {
    expect(decodeText(bytes, 'f')).toBe(TEXT);
  });

  it('reads Windows punctuation', () => {
    const bytes = Buffer.from('type \x93it\x92s\x94 \x96 for \x805\n', 'latin1');
    expect(decodeText(bytes, 'f')).toBe('type “it’s” – for €5\n');
  });

  // A detector that goes by statistics alone takes a few accents among English words for Latin-1.
  it.each(['utf8', 'utf16', 'cp1252'])(
    'reads a few characters beyond ASCII in %s, whatever is around them',
    (charset) => {
      const words = 'café naïve £5 €5 it’s “so” a–b Größe 20°C µs señal ÉTÉ Ångström São …'.split(' ');
      const texts = words.flatMap((word) => [
        `type ${word}\n`,
        `${word}: none tcp.flags.reset == 1\nname lookup: some dns\n`,
        `# This is a long comment in English, which says what the script is for and how it is run.\nrun echo ${word}\n`,
      ]);
      expect(texts.map((text) => decodeText(iconv.encode(text, charset), 'f'))).toEqual(texts);
    },
  );

  it.each([
    ['cp1251', '# Соединения не должны сбрасываться\nнет сбросов: none tcp.flags.reset == 1\n'],
    ['cp932', '# 接続がリセットされないこと\nリセットなし: none tcp.flags.reset == 1\n'],
    ['utf8', 'output "\x1b[0m"\n'],
    ['utf8', ''],
  ])('reads this in %s: %j', (charset, text) => expect(decodeText(iconv.encode(text, charset), 'f')).toBe(text));

  it('goes by the whole file', () => {
    const text = `${'move 1 2\n'.repeat(50_000)}type é\n`;
    expect(decodeText(Buffer.from(text), 'f').slice(-7)).toBe('type é\n');
  });

  it('refuses a trace', () => {
    const trace = readFileSync(new URL('../fixtures/c33aa87/tty.pcapng', import.meta.url));
    expect(() => decodeText(trace, 'f')).toThrow('f is not text');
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
