// The options that shape frames, whether devcap opens the port or traces a program that does.
import type { SerialOptions } from '../options.ts';
import { parseFraming } from './framing.ts';
import type { Framings } from './transcript.ts';

/** Wireshark's `modbus` is only the part that RTU and TCP share, and refuses to be called by itself. */
const MODBUS_NAMES = /^modbus[-_.]?(rtu)?$/i;

export function framingsOf(options: SerialOptions): Framings {
  const both = parseFraming('--framing', options.framing);
  const [tx, rx] = (['tx-framing', 'rx-framing'] as const).map((name) => {
    const text = options[name];
    return text === undefined ? both : parseFraming(`--${name}`, text);
  });
  return { tx, rx };
}

export function dissectorOf(options: SerialOptions): string | undefined {
  return options['decode-as']?.replace(MODBUS_NAMES, 'mbrtu');
}
