import { LinkType } from '../../capfile/frame.ts';
import type { OptionSchema, OptionValues } from '../options.ts';
import { MAX_BAUD, MOUSE_PROTOCOL_CHOICES, PORT_OPTION, serialPorts } from '../serial-line/options.ts';
import type { Source } from '../source.ts';

const OPTIONS = {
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

export const mouse: Source<typeof OPTIONS> = {
  name: 'mouse',
  title: 'Serial mouse',
  emulated: false,
  linkType: LinkType.exportedPdu,
  options: OPTIONS,
  examples: [
    ['--device /dev/ttyUSB0', 'identify a mouse and print its packets'],
    ['--device mouse.bin --protocol sun -w mouse.pcapng', 'turn a file of raw bytes into a trace'],
  ],
  devices: serialPorts,
  open: async (options, request) => (await import('./capture.ts')).openMouse(options, request),
};
