import { PARITIES } from '../../protocols/devices/serial/line-settings.ts';
import { SECRET_OPTIONS } from '../kit/dialogue/options.ts';
import { FRAME_INJECTION, INJECTION_SEED } from '../kit/inject/options.ts';
import type { OptionSchema, OptionValues } from '../kit/options/schema.ts';
import { TRACING_OPTIONS } from '../kit/tracing/options.ts';
import { HAS_PTYS, MAX_BAUD, PORT_OPTION } from './line/options.ts';

const choicesOf = <const Value extends string>(values: readonly Value[]): { value: Value; label: string }[] =>
  values.map((value) => ({ value, label: value }));

const LINE = { type: 'selector', group: 'Line' } as const;
const FRAMING = { type: 'string', group: 'Frames', placeholder: 'RULE' } as const;

/** What becomes of the bytes on a line, real or emulated. */
export const TRACE_OPTIONS = {
  framing: {
    ...FRAMING,
    label: 'Framing',
    help: 'What ends a frame: auto, gap:3.5 (characters), gap:20ms, line, delimiter:\\r\\n, length:8 or read.',
    default: 'auto',
  },
  'tx-framing': { ...FRAMING, label: 'Framing to the device', help: 'Replaces --framing for the bytes to the device.' },
  'rx-framing': {
    ...FRAMING,
    label: 'Framing from the device',
    help: 'Replaces --framing for the bytes from the device.',
  },
  'decode-as': {
    type: 'string',
    label: 'Decode as',
    help: "Hand each data frame to this one of Wireshark's dissectors, such as mbrtu for Modbus RTU.",
    group: 'Frames',
    placeholder: 'NAME',
    validation: {
      pattern: '[A-Za-z0-9_.-]{1,60}',
      expected: "the name of one of Wireshark's dissectors, such as mbrtu",
    },
  },
  ...SECRET_OPTIONS,
  ...FRAME_INJECTION,
} as const satisfies OptionSchema;

export const OPTIONS = {
  device: {
    ...PORT_OPTION,
    help: 'The serial port, a pty, or rfc2217://HOST:PORT or tcp://HOST:PORT for a port on the network.',
    group: 'Line',
    placeholder: 'PATH|URL',
    yieldsTo: ['tx-device', 'rx-device'],
  },
  link: {
    type: 'string',
    label: 'Link',
    help: 'A new symbolic link to a pty, for the program to open in place of the port, or a second port that leads to the program.',
    group: 'Line',
    placeholder: 'PATH',
  },
  listen: {
    type: 'unsigned',
    label: 'Offer it on TCP port',
    help: 'Offer the port to a program with RFC 2217, on this TCP port of 127.0.0.1; 0 takes a free one.',
    group: 'Line',
    placeholder: 'TCP_PORT',
    range: [0, 0xffff],
  },
  follow: {
    type: 'boolflag',
    label: 'Follow',
    help: "Wait for the device's port if it is unplugged or disconnected, and keep the link meanwhile.",
    group: 'Line',
  },
  command: {
    ...TRACING_OPTIONS.command,
    help: 'A command line for sh, in place of the words after --. It is traced as it opens the port itself, unless it has --link or --listen to use.',
    group: 'Program',
    dialog: HAS_PTYS,
  },
  pid: {
    ...TRACING_OPTIONS.pid,
    help: 'A running process to trace, with its children.',
    group: 'Program',
    dialog: HAS_PTYS,
  },
  baud: {
    type: 'unsigned',
    label: 'Bit rate',
    help: "The speed in bit/s until the program sets another; the port's own by default.",
    group: 'Line',
    range: [1, MAX_BAUD],
  },
  'data-bits': {
    ...LINE,
    label: 'Data bits',
    help: "Data bits in a character, which a pty cannot pass on; the port's own by default.",
    choices: choicesOf(['5', '6', '7', '8']),
  },
  parity: {
    ...LINE,
    label: 'Parity',
    help: "The parity bit, which a pty cannot pass on; the port's own by default.",
    choices: choicesOf(PARITIES),
  },
  'stop-bits': {
    ...LINE,
    label: 'Stop bits',
    help: "Stop bits until the program sets others; the port's own by default.",
    choices: choicesOf(['1', '2']),
  },
  flow: {
    ...LINE,
    label: 'Flow control',
    help: "Flow control until the program changes it; the port's own by default.",
    choices: choicesOf(['none', 'rtscts', 'xonxoff']),
  },
  'tx-device': {
    ...PORT_OPTION,
    label: 'Port that hears tx',
    help: 'For a passive tap, in place of --device: the adapter that hears the wire to the device.',
    group: 'Passive tap',
  },
  'rx-device': {
    ...PORT_OPTION,
    label: 'Port that hears rx',
    help: 'For a passive tap: the adapter that hears the wire from the device.',
    group: 'Passive tap',
  },
  ...TRACE_OPTIONS,
  ...INJECTION_SEED,
} as const satisfies OptionSchema;

export type SerialOptions = OptionValues<typeof OPTIONS>;
export type TraceOptions = OptionValues<typeof TRACE_OPTIONS>;
