import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { contentOf } from '../../../src/protocols/devices/tty/content.ts';
import { explain } from '../../../src/protocols/devices/tty/sequence.ts';
import { type Stream, Tokenizer } from '../../../src/protocols/devices/tty/tokenizer.ts';
import { raw } from '../../support/tty-trace.ts';
import { terminalBytes } from './terminal-bytes.ts';

function tokensOf(bytes: Buffer, stream: Stream) {
  const found = [];
  for (const tokens = new Tokenizer(bytes, stream); tokens.next(); ) found.push({ ...tokens });
  return found;
}

describe('tokens', () => {
  it.each<[Stream, string, string]>([
    ['output', 'caf\xc3\xa9\r\n', 'text control control'],
    ['output', 'a\x1b[1;31mb', 'text csi text'],
    ['output', '\x1b[2\r\nC', 'csi'],
    ['output', '\x1b[3\x18C', 'cancelled control text'],
    ['output', '\x1b[5\x1b[2C', 'cancelled csi'],
    ['output', '\x9b3C\xc2\x9b3C', 'csi csi'],
    ['output', '\x1b]0;t\xc3\xa9\x07x', 'string text'],
    ['output', '\x1bPq\x1b\\x', 'string escape text'],
    ['output', '\x1b]P1ff8000BCD\x1b]Rx\x1b[[Ax', 'fixed text fixed text fixed text'],
    ['output', '\x1b]P1ffz', 'cancelled text'],
    ['output', '\xe2\x82B\xc0\xaf\xed\xa0\x80', 'invalid text invalid invalid invalid invalid invalid'],
    ['output', 'a\xf0\x9f\x98', 'text unfinished'],
    ['output', '\x1b[M!!!', 'csi text'],
    ['input', '\x1b[M!!!', 'fixed'],
    ['input', 'a\x1b', 'text unfinished'],
    ['settled', 'a\x1b', 'text control'],
    ['settled', '\x1b\x1b[A', 'control csi'],
    ['settled', '\x1bPhello', 'escape text'],
  ])('%s %j', (stream, text, kinds) => {
    expect(tokensOf(raw(text), stream).map(({ kind }) => kind)).toEqual(kinds.split(' '));
  });

  it('finds the unfinished end without reading from the start', () => {
    const agrees = (bytes: Buffer, stream: Stream) => {
      const last = tokensOf(bytes, stream).at(-1);
      expect(new Tokenizer(bytes, stream).unfinishedStart()).toBe(
        last?.kind === 'unfinished' ? last.start : bytes.length,
      );
    };
    fc.assert(fc.property(terminalBytes, fc.constantFrom<Stream>('output', 'input', 'settled'), agrees), {
      numRuns: 5000,
    });
  });

  it('reads invalid UTF-8 as TextDecoder does', () => {
    const letters = fc
      .uint8Array({ min: 0x20, size: 'medium' })
      .map((bytes) => Buffer.from([...bytes.filter((byte) => byte !== 0x9b), 0x2e]));
    fc.assert(
      fc.property(letters, (bytes) => {
        expect(contentOf(bytes, 'output').text).toBe(bytes.toString().replace(/\p{Cc}/gu, ''));
      }),
    );
  });
});

const sequencesIn = (text: string, stream: Stream = 'output') => contentOf(raw(text), stream).sequences;

describe('names in output', () => {
  const escapes =
    'c RIS,D IND,E NEL,H HTS,M RI,Z DECID,7 DECSC,8 DECRC,#8 DECALN,> DECPNM,= DECPAM,N SS2,O SS3,\\ ST,n LS2,o LS3,| LS3R,} LS2R,~ LS1R';
  const controlSequences =
    '@ ICH,A CUU,B CUD,C CUF,D CUB,E CNL,F CPL,G CHA,H CUP,J ED,K EL,L IL,M DL,P DCH,X ECH,a HPR,c DA,d VPA,e VPR,f HVP,g TBC,h SM,l RM,m SGR,n DSR,q DECLL,r DECSTBM,` HPA,?h DECSET,?l DECRST';

  it.each([
    ['\x1b', escapes],
    ['\x1b[', controlSequences],
  ])('gives the mnemonics of console_codes(4) after %j', (prefix, list) => {
    const pairs = list.split(',').map((pair) => pair.split(' '));
    const text = pairs.map(([rest]) => prefix + rest).join('');
    expect(sequencesIn(text).map(({ mnemonic }) => mnemonic)).toEqual(pairs.map(([, mnemonic]) => mnemonic));
  });

  it.each([
    ['\x1b[m', 'Set attributes: reset'],
    ['\x1b[01;31;107m', 'Set attributes: bold, red foreground, bright white background'],
    ['\x1b[38;5;196;48;2;1;2;3;4m', 'Set attributes: foreground 196, background 1/2/3, underline'],
    ['\x1b[?7;1000;9999l', 'Reset private mode: autowrap (DECAWM), X11 mouse reporting, 9999'],
    ['\x1b[20h', 'Set mode: new line (LF/NL)'],
    ['\x1b[3J', 'Erase display: all, with the scrollback'],
    ['\x1b[10;440]', 'Set bell frequency in Hz'],
    ['\x1b[1;2]', 'Set underline colour'],
    ['\x1b[77]', 'Linux private sequence'],
    ['\x1b]P1ff8000', 'Set palette'],
    ['\x1b]2;title\x07', 'Set window title'],
    ['\x1b)0', 'Select G1 character set: VT100 graphics'],
    ['\x1b%G', 'Select UTF-8'],
    ['\x1b[5z', 'Unknown sequence CSI z'],
  ])('explains %j', (text, meaning) => expect(sequencesIn(text).map(explain)).toEqual([meaning]));

  it('acts on controls in the middle of a sequence', () => {
    expect(contentOf(raw('\x1b[2\r\n0C'), 'output')).toMatchObject({
      controls: [13, 10],
      sequences: [{ params: '20' }],
    });
  });
});

describe('names in input', () => {
  it.each([
    ['\x1b[A', 'Up'],
    ['\x1bOH', 'Home'],
    ['\x1b[1;5C', 'Ctrl+Right'],
    ['\x1b[3;2~', 'Shift+Delete'],
    ['\x1b[24~', 'F12'],
    ['\x1b[[A', 'F1'],
    ['\x1bx', 'Alt+x'],
    ['\x1b\x7f', 'Alt+Backspace'],
    ['\x1b]', 'Alt+]'],
    ['\x1b[12;40R', 'Cursor position report'],
    ['\x1b[200~', 'Start of pasted text'],
    ['\x1b]11;rgb:0/0/0\x07', 'Answer to an operating system command'],
    ['\x1b[M +5', 'Mouse left press at 11,21'],
    ['\x1b[M3\xff!', 'Mouse Ctrl+release at 223,1'],
    ['\x1b[<2;300;7m', 'Mouse right release at 300,7'],
    ['\x1b[<32;3;4M', 'Mouse left drag at 3,4'],
    ['\x1b[<35;3;4M', 'Mouse move at 3,4'],
    ['\x1b[<69;3;4M', 'Mouse Shift+wheel down at 3,4'],
    ['\x1b[33;3;4M', 'Mouse middle press at 3,4'],
  ])('explains %j', (text, meaning) => expect(sequencesIn(text, 'settled').map(explain)).toEqual([meaning]));
});
