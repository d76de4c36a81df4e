// A field's value as text, in the forms of tshark 4.6.
import { formatEther, formatIpv4, formatIpv6 } from '../protocols/kit/addresses.ts';
import { asBuffer } from '../protocols/kit/bytes.ts';
import type { Field, Value } from '../protocols/kit/field.ts';
import { secondsText } from '../support/seconds.ts';
import { absoluteTimeText } from './time-text.ts';

export type ValueText = (value: Value) => string;

/** What tshark prints for a byte field that is present but empty. */
const NO_BYTES = '<MISSING>';

/** The shortest digits that read back the same, with an exponent where dtoa's `g_fmt` uses one. */
function doubleText(value: number): string {
  if (!Number.isFinite(value)) return String(value);
  const [mantissa, exponent] = value.toExponential().split('e');
  const [power, digits] = [Number(exponent), mantissa.replace(/\D/g, '').length];
  if (power < -4 || power >= digits + 5) return `${mantissa}e${exponent[0]}${exponent.slice(1).padStart(2, '0')}`;
  return value.toLocaleString('en-US', { useGrouping: false, maximumSignificantDigits: 21 });
}

function hexText(type: string): ValueText {
  const digits = Number(type.replace(/\D/g, '')) / 4;
  return (value) => `0x${(value as number | bigint).toString(16).padStart(digits, '0')}`;
}

/** As `-T fields` prints the field, before any escaping. */
export function valueText(field: Field): ValueText {
  switch (field.type) {
    case 'protocol':
      return () => field.name;
    case 'boolean':
      return (value) => (value ? 'True' : 'False');
    case 'double':
      return (value) => doubleText(value as number);
    case 'bytes':
      if (field.colons) return (value) => formatEther(value as Uint8Array, 0, (value as Uint8Array).length);
      return (value) => asBuffer(value as Uint8Array).toString('hex') || NO_BYTES;
    case 'ether':
      return (value) => formatEther(value as Uint8Array);
    case 'ipv4':
      return (value) => formatIpv4(value as number);
    case 'ipv6':
      return (value) => formatIpv6(value as Uint8Array);
    case 'absolute-time':
      return (value) => absoluteTimeText(field, value as bigint);
    case 'relative-time':
      return (value) => secondsText(value as bigint);
    default:
      return field.hex ? hexText(field.type) : String;
  }
}
