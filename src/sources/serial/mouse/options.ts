import type { OptionSchema, OptionValues } from '../../kit/options/schema.ts';
import { MOUSE_BAUD_OPTION, MOUSE_PROTOCOL_CHOICES, PORT_OPTION } from '../line/options.ts';

export const OPTIONS = {
  device: {
    ...PORT_OPTION,
    help: "The mouse's serial port, a pty, rfc2217://HOST:PORT, a file of the mouse's bytes, or - for standard input.",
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
    ...MOUSE_BAUD_OPTION,
    help: "The line's speed in bit/s; a mouse is asked to change to 2400, 4800, 9600 or 19200.",
  },
} as const satisfies OptionSchema;

export type MouseOptions = OptionValues<typeof OPTIONS>;
