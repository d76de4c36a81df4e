import { EMULATION_OPTIONS, SCENARIO_OPTION, SCRIPT_OPTION } from '../../kit/emulation.ts';
import { CALL_INJECTION } from '../../kit/inject/options.ts';
import type { Choice, OptionSchema, OptionValues } from '../../kit/options/schema.ts';
import { TRACING_OPTIONS } from '../../kit/tracing/options.ts';
import { OPTIONS as DEV_OPTIONS } from '../dev/options.ts';

const SCENARIO_CHOICES = [
  { value: 'mixed', label: 'Every device in turn' },
  { value: 'tape', label: 'A SCSI tape: files, marks, positions and the end of data' },
  { value: 'disk', label: 'A SCSI disk and an IDE disk' },
  { value: 'floppy', label: 'A floppy that is formatted, protected and taken out' },
  { value: 'printer', label: 'A printer that runs out of paper' },
  { value: 'loop', label: 'A loop device that is set up and taken down' },
  { value: 'ramdisk', label: 'A RAM disk that is filled from the initrd' },
  { value: 'random', label: 'Random bytes and added entropy' },
  { value: 'memory', label: 'null, zero, full and mem' },
  { value: 'cpuid', label: "The processor's leaves" },
  { value: 'console', label: "A virtual console's modes, keys, fonts and switches" },
  { value: 'fifo', label: 'A named pipe, with calls that wait' },
  { value: 'raid', label: 'A Smart Array controller' },
  { value: 'dsp56k', label: "An Atari's signal processor" },
  { value: 'wavelan', label: 'A WaveLAN card' },
  { value: 'fuse', label: 'A FUSE file system, with errors and a slow read' },
] as const satisfies readonly Choice[];

export const DEV_EMU_OPTIONS = {
  scenario: {
    ...SCENARIO_OPTION,
    help: 'Which calls are made, unless a script says.',
    group: 'Calls',
    choices: SCENARIO_CHOICES,
  },
  script: {
    ...SCRIPT_OPTION,
    help: 'A file of open, read, write, seek, ioctl and close lines.',
    group: 'Calls',
  },
  rounds: {
    type: 'unsigned',
    label: 'Rounds',
    help: 'How often to play; 0 is until stopped. By default once, but a scenario goes on in Wireshark or to a limit such as -c.',
    group: 'Calls',
    placeholder: 'N',
    range: [0, 1_000_000_000],
  },
  command: {
    ...TRACING_OPTIONS.command,
    help: 'A command line for sh to run against the devices, in place of a scenario or the words after --.',
    group: 'Program',
    yieldsTo: [],
  },
  from: {
    type: 'fileselect',
    label: 'Recording',
    help: "A dev trace that answers the command's calls, in place of the models.",
    group: 'Program',
    placeholder: 'TRACE',
    mustExist: true,
  },
  strict: {
    type: 'boolflag',
    label: 'Strict',
    help: "The command must make the recording's requests in their order, and all of them.",
    group: 'Program',
  },
  snaplen: { ...DEV_OPTIONS.snaplen, group: 'Calls' },
  'show-secrets': DEV_OPTIONS['show-secrets'],
  ...EMULATION_OPTIONS,
  ...CALL_INJECTION,
} as const satisfies OptionSchema;

export type DevEmuOptions = OptionValues<typeof DEV_EMU_OPTIONS>;
