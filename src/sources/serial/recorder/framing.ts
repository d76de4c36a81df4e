import type { BoundaryName } from '../../../protocols/devices/serial/frame.ts';
import { durationIn, plainNumber } from '../../../support/duration.ts';
import { UsageError } from '../../../support/errors.ts';
import { unescapedCharacters } from '../../../support/escapes.ts';
import { printable } from '../../../support/printable.ts';

const MAX_FRAME_DATA = 1 << 16;
/** Under `auto`, a stream that never pauses is still shown now and then. */
const AUTO_FRAME_DATA = 4096;
/** The silence between Modbus RTU frames. */
const AUTO_GAP_CHARACTERS = 3.5;
const MAX_GAP = 60_000;
const MAX_DELIMITER_BYTES = 64;

/** What ends a frame. With none of the optional parts, each read does. */
export interface Framing {
  readonly gap?: { readonly amount: number; readonly unit: 'characters' | 'ms' };
  /** Whether bytes in the other direction do. */
  readonly endsOnTurn?: boolean;
  /** The ends of a protocol's messages that do: Modbus RTU's CRC, or the end of an NMEA sentence. */
  readonly endsAt?: readonly BoundaryName[];
  /** Whether gaps allow for the time that an adapter holds bytes back. */
  readonly allowsLatency?: boolean;
  /** It stays in the frame that it ends. */
  readonly delimiter?: Buffer;
  /** Whether the delimiter can open a frame too, as in SLIP, KISS and HDLC. */
  readonly isFlag?: boolean;
  readonly length?: number;
  readonly limit: number;
}

/** One byte that is neither text nor a line end, or HDLC's 0x7e. An empty line is a line, but an empty packet is none. */
const FLAG = /^[^\t\n\r -}]$/;

const RULES = 'auto, gap:CHARACTERS, gap:20ms, line, delimiter:TEXT, length:BYTES or read';

/** Each gives the rule that its argument stands for, or what the argument must be. */
type RuleParser = (argument: string) => Omit<Framing, 'limit'> | string;

const parseGap: RuleParser = (argument) => {
  const characters = plainNumber(argument.replace(/(c|chars?|characters?)$/i, ''));
  const unit = Number.isNaN(characters) ? 'ms' : 'characters';
  const amount = unit === 'ms' ? durationIn(unit, argument) : characters;
  if (!(amount > 0 && amount <= MAX_GAP)) return `a gap above 0 and up to ${MAX_GAP}, such as gap:3.5 or gap:20ms`;
  return { gap: { amount, unit } };
};

const parseLength: RuleParser = (argument) => {
  const length = /^\d+$/.test(argument) ? Number(argument) : 0;
  return length >= 1 && length <= MAX_FRAME_DATA
    ? { length }
    : `a length from 1 to ${MAX_FRAME_DATA}, such as length:8`;
};

function delimiterBytes(argument: string): Buffer | undefined {
  if (/^0x/i.test(argument))
    return /^0x([\da-f]{2})+$/i.test(argument) ? Buffer.from(argument.slice(2), 'hex') : undefined;
  return Buffer.concat(unescapedCharacters(argument, (cause) => new UsageError(`in the delimiter, ${cause}`)));
}

const parseDelimiter: RuleParser = (argument) => {
  const delimiter = delimiterBytes(argument);
  if (delimiter?.length && delimiter.length <= MAX_DELIMITER_BYTES)
    return { delimiter, isFlag: FLAG.test(delimiter.toString('latin1')) };
  return `a delimiter of 1 to ${MAX_DELIMITER_BYTES} bytes, as text (delimiter:\\r\\n) or in hex (delimiter:0x7e)`;
};

const WITH_ARGUMENT = new Map([
  ['gap', parseGap],
  ['idle', parseGap],
  ['delimiter', parseDelimiter],
  ['length', parseLength],
  ['fixed', parseLength],
]);

const NAMED = new Map<string, Framing>([
  [
    'auto',
    {
      gap: { amount: AUTO_GAP_CHARACTERS, unit: 'characters' },
      endsOnTurn: true,
      endsAt: ['crc', 'delimiter'],
      allowsLatency: true,
      limit: AUTO_FRAME_DATA,
    },
  ],
  ['line', { delimiter: Buffer.from('\n'), endsAt: ['delimiter'], limit: MAX_FRAME_DATA }],
  ['read', { limit: MAX_FRAME_DATA }],
]);

export function parseFraming(flag: string, text: string): Framing {
  const named = NAMED.get(text);
  if (named) return named;
  const [, name = '', argument = ''] = /^(\w+)(?:[:=](.*))?$/s.exec(text) ?? [];
  const rule = WITH_ARGUMENT.get(name)?.(argument) ?? RULES;
  if (typeof rule === 'string') throw new UsageError(`${flag} must be ${rule}, not "${printable(text)}"`);
  return { ...rule, limit: rule.length ?? MAX_FRAME_DATA };
}
