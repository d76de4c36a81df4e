import { EMULATION_OPTIONS, SCENARIO_OPTION, SCRIPT_OPTION } from '../../kit/emulation.ts';
import type { OptionSchema, OptionValues } from '../../kit/options/schema.ts';
import { HAS_PTYS } from '../line/options.ts';
import { OPTIONS as SERIAL, TRACE_OPTIONS } from '../options.ts';

const PATH = { type: 'string', group: 'Program', placeholder: 'PATH', dialog: HAS_PTYS } as const;

export const OPTIONS = {
  scenario: {
    type: SCENARIO_OPTION.type,
    label: SCENARIO_OPTION.label,
    help: 'A shipped device to play; the modem, unless a script or a recording is given.',
    group: 'Device',
    choices: [
      { value: 'modem', label: 'A modem that answers AT commands and dials' },
      { value: 'gps', label: 'A GPS receiver with a fix' },
      { value: 'modbus', label: 'A Modbus RTU device with coils and registers' },
    ],
    yieldsTo: ['script', 'from'],
  },
  script: {
    ...SCRIPT_OPTION,
    help: 'A file of requests, answers and periodic messages to play.',
    group: 'Device',
    yieldsTo: ['from'],
  },
  from: {
    ...SCRIPT_OPTION,
    label: 'Recording',
    help: "A serial trace, whose device's side is played.",
    group: 'Device',
    placeholder: 'TRACE',
  },
  line: {
    type: 'string',
    label: 'Recorded line',
    help: "The port to play, by its name in a recording of several; --device's or the first by default.",
    group: 'Device',
    placeholder: 'NAME',
  },
  strict: {
    type: 'boolflag',
    label: 'Strict',
    help: 'Exit 1 unless the program makes the recorded requests in their order, and all of them.',
    group: 'Device',
  },
  link: { ...PATH, label: 'Link', help: 'Offer the device on a pty, through a new symbolic link at this path.' },
  listen: {
    ...SERIAL.listen,
    help: 'Offer the device with RFC 2217, on this TCP port of 127.0.0.1; 0 takes a free one.',
    group: 'Program',
  },
  device: { ...PATH, label: 'Path', help: 'Offer the device to the command under this path, which need not exist.' },
  command: {
    ...SERIAL.command,
    help: 'A command line for sh, in place of the words after --. It finds its port in DEVCAP_PORT.',
    yieldsTo: [],
  },
  ...TRACE_OPTIONS,
  ...EMULATION_OPTIONS,
} as const satisfies OptionSchema;

export type SerialEmuOptions = OptionValues<typeof OPTIONS>;
