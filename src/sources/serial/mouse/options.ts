import type { OptionSchema, OptionValues } from '../../kit/options/schema.ts';
import { MAX_BAUD, MOUSE_PROTOCOL_CHOICES, PORT_OPTION } from '../line/options.ts';

export const OPTIONS = {
  device: {
    ...PORT_OPTION,
    help: "The mouse's serial port, a pty, a file of the mouse's bytes, or - for standard input.",
    required: true,
  },
  protocol: {
    type: 'selector',
    label: 'Protocol',
    help: "The mouse's protocol; auto decides from its ID or its packets.",
    choices: [{ value: 'auto', label: 'Automatic' }, ...MOUSE_PROTOCOL_CHOICES],
    default: 'auto',
  },
  baud: {
    type: 'unsigned',
    label: 'Bit rate',
    help: "The line's speed in bit/s; a mouse is asked to change to 2400, 4800, 9600 or 19200.",
    default: 1200,
    range: [50, MAX_BAUD],
  },
} as const satisfies OptionSchema;

export type MouseOptions = OptionValues<typeof OPTIONS>;
