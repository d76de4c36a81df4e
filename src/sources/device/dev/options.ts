import { SECRET_OPTIONS } from '../../kit/dialogue/options.ts';
import type { OptionSchema, OptionValues } from '../../kit/options/schema.ts';
import { TRACING_OPTIONS } from '../../kit/tracing/options.ts';

export const OPTIONS = {
  ...TRACING_OPTIONS,
  device: {
    type: 'string',
    label: 'Device',
    help: 'Take only this device, named pipe or wireless interface; repeat it for several. By default, all but terminals.',
    placeholder: 'PATH',
    repeatable: true,
  },
  snaplen: {
    type: 'unsigned',
    label: 'Snapshot length',
    help: 'How many bytes of each read, write or buffer to keep; 0 keeps all that a frame can hold.',
    placeholder: 'BYTES',
    default: 65_536,
    range: [0, 2 ** 31 - 1],
  },
  ...SECRET_OPTIONS,
  'show-secrets': {
    ...SECRET_OPTIONS['show-secrets'],
    help: 'Record what is read from random and mem, added entropy, loop keys and passwords, which are otherwise masked.',
  },
} as const satisfies OptionSchema;

export type DevOptions = OptionValues<typeof OPTIONS>;
