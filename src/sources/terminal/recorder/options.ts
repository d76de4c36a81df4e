import type { OptionSchema } from '../../kit/options/schema.ts';

/** What every source of tty frames lets the user keep out of a trace. */
export const PRIVACY_OPTIONS = {
  'show-secrets': {
    type: 'boolflag',
    label: 'Show secrets',
    help: 'Record what is typed at a password prompt, which is otherwise masked.',
    group: 'Privacy',
    save: false,
  },
  'no-input': {
    type: 'boolflag',
    label: 'No input',
    help: 'Record no keys at all; what the terminal echoes is still output.',
    group: 'Privacy',
  },
} as const satisfies OptionSchema;
