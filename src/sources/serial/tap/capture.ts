import { existsSync } from 'node:fs';
import { INPUT_FLAGS } from '../../../linux/termios-flags.ts';
import { describeLine, type LineSettings, withSettings } from '../../../protocols/devices/serial/line-settings.ts';
import type { Capture, CaptureRequest } from '../../kit/source.ts';
import { Link } from '../line/link.ts';
import { Port } from '../line/port.ts';
import type { SerialOptions } from '../options.ts';
import { dissectorOf, framingsOf } from '../recorder/transcript.ts';
import { Tap } from './tap.ts';

/** What Linux gives an adapter that has just been plugged in. */
const USUAL_LINE: LineSettings = { baud: 9600, dataBits: 8, parity: 'none', stopBits: 1 };

const asNumber = (text: string | undefined): number | undefined => (text === undefined ? undefined : Number(text));

function lineSettings(options: SerialOptions): Partial<LineSettings> {
  return {
    baud: options.baud,
    dataBits: asNumber(options['data-bits']),
    parity: options.parity,
    stopBits: asNumber(options['stop-bits']),
    rtscts: options.flow === undefined ? undefined : options.flow === 'rtscts',
    xonxoff: options.flow === 'xonxoff' ? INPUT_FLAGS.ixon | INPUT_FLAGS.ixoff : undefined,
  };
}

export async function openSerial(options: SerialOptions, { reporter }: CaptureRequest): Promise<Capture> {
  const { device: path, follow } = options;
  const framings = framingsOf(options);
  const decodeAs = dissectorOf(options);
  const port = follow && !existsSync(path) ? undefined : new Port(path, lineSettings(options), reporter);
  try {
    const line = port?.line ?? withSettings(USUAL_LINE, lineSettings(options));
    const link = options.link === undefined ? undefined : new Link(options.link, line);
    const where = `${path} at ${describeLine(line)}`;
    reporter.note(
      link ? `${link.path} now stands for ${where}` : `listening to ${where}; --link records both directions`,
    );
    if (link?.hasOtherForm)
      reporter.note('if the program fails to set the link, set it to 8N1, which leaves the port as it is, or trace it');
    return new Tap({
      port: port ?? { path, line },
      link,
      framings,
      decodeAs,
      secrets: options,
      reporter,
      follow: follow ? reporter : undefined,
    });
  } catch (error) {
    port?.close();
    throw error;
  }
}
