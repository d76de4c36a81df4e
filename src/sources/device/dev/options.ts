import { lstatSync } from 'node:fs';
import { listFolder } from '../../../linux/system-files.ts';
import { SECRET_OPTIONS } from '../../kit/dialogue/options.ts';
import { CALL_INJECTION, INJECTION_SEED } from '../../kit/inject/options.ts';
import type { Choice, OptionSchema, OptionValues } from '../../kit/options/schema.ts';
import { TRACING_OPTIONS } from '../../kit/tracing/options.ts';

const ALL_DEVICES = { value: '', label: 'All but terminals' };
const DEVICE_FOLDERS = ['/dev', '/dev/input', '/dev/net'];

async function deviceFiles(): Promise<Choice[]> {
  const paths = DEVICE_FOLDERS.flatMap((folder) => listFolder(folder).map((name) => `${folder}/${name}`));
  const isDevice = (path: string): boolean => {
    const stats = lstatSync(path, { throwIfNoEntry: false });
    return stats !== undefined && (stats.isCharacterDevice() || stats.isBlockDevice());
  };
  return [ALL_DEVICES, ...paths.filter(isDevice).map((value) => ({ value, label: value }))];
}

export const OPTIONS = {
  ...TRACING_OPTIONS,
  device: {
    type: 'editselector',
    label: 'Device',
    help: 'Take only this device, named pipe or wireless interface; repeat it for several. By default, all but terminals.',
    group: 'Capture',
    placeholder: 'PATH',
    repeatable: true,
    choices: deviceFiles,
  },
  snaplen: {
    type: 'unsigned',
    label: 'Snapshot length',
    help: 'How many bytes of each read, write or buffer to keep; 0 keeps all that a frame can hold.',
    group: 'Capture',
    placeholder: 'BYTES',
    default: 65_536,
    range: [0, 2 ** 31 - 1],
  },
  ...SECRET_OPTIONS,
  'show-secrets': {
    ...SECRET_OPTIONS['show-secrets'],
    help: 'Record what is read from random and mem, added entropy, loop keys and passwords, which are otherwise masked.',
  },
  ...CALL_INJECTION,
  ...INJECTION_SEED,
} as const satisfies OptionSchema;

export type DevOptions = OptionValues<typeof OPTIONS>;
