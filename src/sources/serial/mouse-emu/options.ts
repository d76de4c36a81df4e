import { EMULATION_OPTIONS, SCRIPT_OPTION } from '../../kit/emulation.ts';
import type { OptionSchema, OptionValues } from '../../kit/options/schema.ts';
import { HAS_PTYS, MOUSE_BAUD_OPTION, MOUSE_PROTOCOL_CHOICES, PORT_OPTION } from '../line/options.ts';

export const OPTIONS = {
  protocol: {
    type: 'selector',
    label: 'Protocol',
    help: 'The protocol that the mouse speaks.',
    group: 'Mouse',
    choices: MOUSE_PROTOCOL_CHOICES,
    default: 'microsoft',
  },
  script: {
    ...SCRIPT_OPTION,
    help: 'A file of move, click, drag, scroll and wait lines; without one, an emulated hand moves the mouse.',
    group: 'Mouse',
  },
  baud: {
    ...MOUSE_BAUD_OPTION,
    help: "The line's speed in bit/s, until a driver selects another.",
    group: 'Mouse',
  },
  pnp: {
    type: 'selector',
    label: 'Plug and Play',
    help: 'The form of the PnP block after the ID; auto is 6-bit, or off for a real driver, as old ones take it for motion.',
    group: 'Mouse',
    choices: [
      { value: 'auto', label: 'Automatic' },
      { value: '6-bit', label: '6-bit' },
      { value: '7-bit', label: '7-bit' },
      { value: 'off', label: 'Off' },
    ],
    default: 'auto',
  },
  ...EMULATION_OPTIONS,
  link: {
    type: 'string',
    label: 'Link',
    help: 'Offer the mouse to a driver on a pty, through a new symbolic link at this path.',
    group: 'Driver',
    placeholder: 'PATH',
    dialog: HAS_PTYS,
  },
  listen: {
    type: 'unsigned',
    label: 'DOSBox port',
    help: "Offer the mouse to DOSBox's null modem, which carries RTS, on this TCP port of 127.0.0.1; 0 takes a free one.",
    group: 'Driver',
    placeholder: 'PORT',
    range: [0, 0xffff],
  },
  device: {
    ...PORT_OPTION,
    help: 'Be the mouse of the computer that is wired to this serial port.',
    group: 'Driver',
  },
} as const satisfies OptionSchema;

export type MouseEmuOptions = OptionValues<typeof OPTIONS>;
