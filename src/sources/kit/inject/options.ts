import { EMULATION_OPTIONS } from '../emulation.ts';
import type { OptionSchema, OptionValues } from '../options/schema.ts';

const RULES = {
  type: 'string',
  label: 'Inject',
  group: 'Faults',
  placeholder: 'RULE',
  repeatable: true,
  // An empty one, as from a variable that is not set, would inject nothing.
  validation: { pattern: '[\\s\\S]+', expected: 'a rule' },
} as const;
const FORM = 'ACTION [nth N | every N | rate P%] where FILTER; repeat it, or put ; between rules.';

/** For `dev` and `dev-emu`. */
export const CALL_INJECTION = {
  inject: { ...RULES, help: `Tamper with calls: ${FORM} An ACTION is an errno's name, delay TIME or short.` },
} as const satisfies OptionSchema;

/** For `serial` and `serial-emu`. */
export const FRAME_INJECTION = {
  inject: { ...RULES, help: `Tamper with data frames: ${FORM} An ACTION is drop, flip, delay TIME or unplug.` },
} as const satisfies OptionSchema;

/** For a live source. An emulator's own seed serves for its faults too. */
export const INJECTION_SEED = {
  seed: {
    ...EMULATION_OPTIONS.seed,
    help: 'The same seed gives the same faults where --inject leaves them to chance; without one, each run differs.',
    group: RULES.group,
  },
} as const satisfies OptionSchema;

export type InjectionOptions = OptionValues<typeof CALL_INJECTION & typeof INJECTION_SEED>;
