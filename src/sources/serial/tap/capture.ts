import { describeLine, type LineSettings } from '../../../protocols/devices/serial/line-settings.ts';
import type { Capture, CaptureRequest } from '../../kit/source.ts';
import { Link } from '../line/link.ts';
import { Port } from '../line/port.ts';
import { parseFraming } from './framing.ts';
import type { SerialOptions } from './options.ts';
import { Tap } from './tap.ts';
import type { Framings } from './transcript.ts';

/** Wireshark's `modbus` is only the part that RTU and TCP share, and refuses to be called by itself. */
const MODBUS_NAMES = /^modbus[-_.]?(rtu)?$/i;

const asNumber = (text: string | undefined): number | undefined => (text === undefined ? undefined : Number(text));

function lineSettings(options: SerialOptions): Partial<LineSettings> {
  return {
    baud: options.baud,
    dataBits: asNumber(options['data-bits']),
    parity: options.parity,
    stopBits: asNumber(options['stop-bits']),
    rtscts: options.flow === undefined ? undefined : options.flow === 'rtscts',
  };
}

function framingsOf(options: SerialOptions): Framings {
  const both = parseFraming('--framing', options.framing);
  const [tx, rx] = (['tx-framing', 'rx-framing'] as const).map((name) => {
    const text = options[name];
    return text === undefined ? both : parseFraming(`--${name}`, text);
  });
  return { tx, rx };
}

export function openSerial(options: SerialOptions, { reporter }: CaptureRequest): Capture {
  const framings = framingsOf(options);
  const decodeAs = options['decode-as']?.replace(MODBUS_NAMES, 'mbrtu');
  const port = new Port(options.device, lineSettings(options), reporter);
  try {
    const link = options.link === undefined ? undefined : new Link(options.link, port.line);
    const where = `${port.path} at ${describeLine(port.line)}`;
    reporter.note(
      link ? `${link.path} now stands for ${where}` : `listening to ${where}; --link records both directions`,
    );
    return new Tap({ port, link, framings, decodeAs, secrets: options });
  } catch (error) {
    port.close();
    throw error;
  }
}
