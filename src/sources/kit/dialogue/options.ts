import type { OptionSchema, OptionValues } from '../options/schema.ts';

/** For every source on which a person may be asked for a password. */
export const SECRET_OPTIONS = {
  'show-secrets': {
    type: 'boolflag',
    label: 'Show secrets',
    help: 'Record passwords, PINs and keys, which are otherwise masked.',
    group: 'Privacy',
    save: false,
  },
  'password-prompt': {
    type: 'string',
    label: 'Password prompt',
    help: 'A regular expression for one more prompt whose answer is masked; case is ignored.',
    group: 'Privacy',
    placeholder: 'REGEX',
    repeatable: true,
    isRegex: true,
  },
} as const satisfies OptionSchema;

export type SecretOptions = Partial<OptionValues<typeof SECRET_OPTIONS>>;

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
