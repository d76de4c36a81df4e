import { PRIVACY_OPTIONS } from '../../kit/dialogue/options.ts';
import { EMULATION_OPTIONS, SCENARIO_OPTION, SCRIPT_OPTION } from '../../kit/emulation.ts';
import type { Choice, OptionSchema } from '../../kit/options/schema.ts';

export const WINDOW_RANGE = [2, 1000] as const;

const SCENARIO_CHOICES = [
  { value: 'mixed', label: 'All of these in turn' },
  { value: 'typing', label: 'Commands with typos and erasures' },
  { value: 'password', label: 'A password prompt' },
  { value: 'interrupt', label: 'Programs stopped by ^C and ^Z' },
  { value: 'flow', label: 'Output held by ^S and ^Q' },
  { value: 'resize', label: 'A window that is resized' },
  { value: 'colours', label: 'Coloured output' },
  { value: 'fullscreen', label: 'A pager and an editor' },
] as const satisfies readonly Choice[];

export type ScenarioName = (typeof SCENARIO_CHOICES)[number]['value'];

export const TTY_EMU_OPTIONS = {
  scenario: {
    ...SCENARIO_OPTION,
    help: 'What the user does, unless a script says.',
    group: 'User',
    choices: SCENARIO_CHOICES,
  },
  script: {
    ...SCRIPT_OPTION,
    help: 'A file of run, type, key, paste, wait and resize lines; the capture ends with it.',
    group: 'User',
  },
  stty: {
    type: 'string',
    label: 'Line settings',
    help: 'Settings of the line discipline as words of stty(1), such as "raw", "cbreak -echo" or "erase ^H".',
    group: 'Terminal',
    placeholder: 'WORDS',
  },
  rows: {
    type: 'unsigned',
    label: 'Rows',
    help: 'The height of the window at the start.',
    group: 'Terminal',
    default: 24,
    range: WINDOW_RANGE,
  },
  cols: {
    type: 'unsigned',
    label: 'Columns',
    help: 'The width of the window at the start.',
    group: 'Terminal',
    default: 80,
    range: WINDOW_RANGE,
  },
  ...PRIVACY_OPTIONS,
  ...EMULATION_OPTIONS,
} as const satisfies OptionSchema;
