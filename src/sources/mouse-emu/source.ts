import { LinkType } from '../../capfile/frame.ts';
import { EMULATION_OPTIONS } from '../emulation.ts';
import type { OptionSchema, OptionValues } from '../options.ts';
import { MAX_BAUD, MOUSE_PROTOCOL_CHOICES, PORT_OPTION } from '../serial-line/options.ts';
import type { Source } from '../source.ts';

const OPTIONS = {
  protocol: {
    type: 'selector',
    label: 'Protocol',
    help: 'The protocol that the mouse speaks.',
    group: 'Mouse',
    choices: MOUSE_PROTOCOL_CHOICES,
    default: 'microsoft',
  },
  script: {
    type: 'fileselect',
    label: 'Script',
    help: 'A file of move, click, drag, scroll and wait lines; without one, an emulated hand moves the mouse.',
    group: 'Mouse',
    placeholder: 'FILE',
    mustExist: true,
  },
  baud: {
    type: 'unsigned',
    label: 'Bit rate',
    help: "The line's speed in bit/s, until a driver selects another.",
    group: 'Mouse',
    default: 1200,
    range: [50, MAX_BAUD],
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
  },
  device: {
    ...PORT_OPTION,
    help: 'Be the mouse of the computer that is wired to this serial port.',
    group: 'Driver',
  },
} as const satisfies OptionSchema;

export type MouseEmuOptions = OptionValues<typeof OPTIONS>;

export const mouseEmu: Source<typeof OPTIONS> = {
  name: 'mouse-emu',
  title: 'Emulated serial mouse',
  emulated: true,
  linkType: LinkType.exportedPdu,
  options: OPTIONS,
  buttons: ['click', 'reset'],
  examples: [
    ['--protocol wheel -c 20', 'print the first 20 frames of a wheel mouse'],
    ['--script moves.txt --speed 0 -w mouse.pcapng', 'record a script as fast as possible'],
    ['--link /tmp/mouse', 'be a mouse for gpm, QEMU or DOSBox'],
  ],
  open: async (options, request) => (await import('./capture.ts')).openMouseEmu(options, request),
};
