import type { OptionSchema } from '../../src/sources/kit/options/schema.ts';

const about = { label: 'Label', help: 'Help.' };
const choices = (...values: string[]) => values.map((value) => ({ value, label: value.toUpperCase() }));

/** One option of each type in extcap(4). */
export const EVERY_TYPE: OptionSchema = {
  offset: { ...about, type: 'integer', default: -1, range: [-10, 10], group: 'Numbers' },
  count: { ...about, type: 'unsigned' },
  size: { ...about, type: 'long', default: 0, save: false },
  gain: { ...about, type: 'double', range: [0, 1] },
  host: {
    ...about,
    type: 'string',
    required: true,
    validation: { pattern: '[a-z]{1,9}', expected: 'lower-case letters' },
  },
  secret: { ...about, type: 'password' },
  enabled: { ...about, type: 'boolean', default: true },
  verbose: { ...about, type: 'boolflag' },
  file: { ...about, type: 'fileselect', mustExist: true, extensions: 'Text (*.txt)' },
  mode: { ...about, type: 'selector', choices: choices('slow', 'fast'), default: 'slow' },
  side: { ...about, type: 'radio', choices: choices('left', 'right'), default: 'right' },
  port: { ...about, type: 'editselector', choices: async () => choices('one') },
  lines: {
    ...about,
    type: 'multicheck',
    choices: [
      { value: 'modem', label: 'Modem', enabled: false },
      ...choices('rts', 'dtr').map((choice) => ({ ...choice, parent: 'modem' })),
    ],
  },
  channels: {
    ...about,
    type: 'table',
    choices: choices('1', '2'),
    prefix: '--channel',
    rowOptions: { level: { ...about, type: 'integer' } },
  },
  since: { ...about, type: 'timestamp' },
};
