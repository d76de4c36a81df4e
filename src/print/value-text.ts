// A field's value as text, in the forms of tshark 4.6.
import { writeIpv4, writeIpv6 } from '../protocols/kit/addresses.ts';
import type { Field, Value } from '../protocols/kit/field.ts';
import { asciiText } from '../protocols/kit/text.ts';
import { type Escaping, Phrase, type TextWriter, written } from '../support/text-writer.ts';
import { splitTime, type TimeWriter, timeWriter } from './time-text.ts';

export type ValueText = (value: Value) => string;
/** Bytes are given as a buffer and two offsets, so that compiled code need not make a view of them. */
export type ValueWriter = (out: TextWriter, value: Value, start?: number, end?: number) => void;

export const COLON = 0x3a;
/** What tshark prints for a byte field that is present but empty. */
const NO_BYTES = '<MISSING>';
const HEX_PREFIX = new Phrase('0x');

/** The shortest digits that read back the same, with an exponent where dtoa's `g_fmt` uses one. */
function doubleText(value: number): string {
  if (!Number.isFinite(value)) return String(value);
  const [mantissa, exponent] = value.toExponential().split('e');
  const [power, digits] = [Number(exponent), mantissa.replace(/\D/g, '').length];
  if (power < -4 || power >= digits + 5) return `${mantissa}e${exponent[0]}${exponent.slice(1).padStart(2, '0')}`;
  return value.toLocaleString('en-US', { useGrouping: false, maximumSignificantDigits: 21 });
}

function hexWriter(type: string): ValueWriter {
  const digits = Number(type.replace(/\D/g, '')) / 4;
  return (out, value) => {
    out.phrase(HEX_PREFIX);
    if (typeof value === 'number' && value >= 0) out.hex(value, digits);
    else out.text((value as number | bigint).toString(16).padStart(digits, '0'));
  };
}

const writeColonBytes: ValueWriter = (out, value, start = 0, end = (value as Uint8Array).length) =>
  out.hexBytes(value as Uint8Array, start, end, COLON);

const writeBytes: ValueWriter = (out, value, start = 0, end = (value as Uint8Array).length) =>
  start < end ? out.hexBytes(value as Uint8Array, start, end) : out.text(NO_BYTES);

const writeInteger: ValueWriter = (out, value) =>
  typeof value === 'number' ? out.int(value) : out.text(String(value));

export function timeValueWriter(write: TimeWriter): ValueWriter {
  return (out, value) => write(out, splitTime(value as bigint));
}

/** It also takes the bytes of ASCII text, which hardly ever need to become a string. */
function stringWriter(escaping?: Escaping): ValueWriter {
  return (out, value, start = 0, end = 0) => {
    if (typeof value === 'string') out.text(value, escaping);
    else if (!out.ascii(value as Uint8Array, start, end, escaping))
      out.text(asciiText(value as Uint8Array, start, end), escaping);
  };
}

/** Whether it is an integer that is written in decimal. */
export const isDecimal = ({ type, hex }: Field): boolean => !hex && /^(u?int\d+|framenum)$/.test(type);

/** Wireshark declares these as protocols, and prints them as bytes. */
const isBytesProtocol = ({ name }: Field): boolean => name === 'data' || name.includes('.options.');

/** As `-T fields` prints the field. Only a string's text goes through `escaping`. */
export function valueWriter(field: Field, escaping?: Escaping): ValueWriter {
  switch (field.type) {
    case 'string':
      return stringWriter(escaping);
    case 'protocol':
      return isBytesProtocol(field) ? writeBytes : (out) => out.text(field.name);
    case 'boolean':
      return (out, value) => out.text(value ? 'True' : 'False');
    case 'double':
      return (out, value) => out.text(doubleText(value as number));
    case 'bytes':
      return field.colons ? writeColonBytes : writeBytes;
    case 'ether':
      return writeColonBytes;
    case 'ipv4':
      return writeIpv4 as ValueWriter;
    case 'ipv6':
      return writeIpv6 as ValueWriter;
    case 'absolute-time':
    case 'relative-time':
      return timeValueWriter(timeWriter(field));
    default:
      return field.hex ? hexWriter(field.type) : writeInteger;
  }
}

/** The same as a string, before any escaping. */
export function valueText(field: Field): ValueText {
  const write = valueWriter(field);
  return field.type === 'string' ? String : (value) => written(write, value);
}
