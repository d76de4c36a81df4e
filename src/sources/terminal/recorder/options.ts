import { SECRET_OPTIONS } from '../../kit/dialogue/options.ts';
import type { OptionSchema } from '../../kit/options/schema.ts';

/** What every source of tty frames lets the user keep out of a trace. */
export const PRIVACY_OPTIONS = {
  ...SECRET_OPTIONS,
  'no-input': {
    type: 'boolflag',
    label: 'No input',
    help: 'Record no keys at all; what the terminal echoes is still output.',
    group: 'Privacy',
  },
} as const satisfies OptionSchema;
