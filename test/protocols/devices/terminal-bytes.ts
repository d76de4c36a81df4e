import fc from 'fast-check';
import { raw } from '../../support/tty-trace.ts';

const PIECES = [
  ...'\x1b\x1b\x1b[[]]PRMO?<>;;:0125789mHh~A\\ $(#\x07\x18\r\n\t\0\x7f',
  ...[
    '\x1b[',
    '\x1b[',
    '\x1b]',
    '\x1bP',
    '\x1b[M',
    '\x1b[<',
    '\x1b]P1ff',
    '38;5;',
    '48;2;',
    '1;5',
    '200',
    'text',
    '35;7;9M',
  ],
  ...[
    '\x9b',
    '\xc2\x9b',
    '\xc2\x85',
    '\xc3\xa9',
    '\xe2\x82\xac',
    '\xf0\x9f\x98\x9b',
    '\xe2',
    '\x80',
    '\xed\xa0',
    '\xff',
  ],
];

/** Bytes that are dense in sequences and characters: whole, broken and run together. */
export const terminalBytes = fc
  .array(fc.constantFrom(...PIECES), { minLength: 1, maxLength: 24, size: 'max' })
  .map((pieces) => raw(pieces.join('')));
