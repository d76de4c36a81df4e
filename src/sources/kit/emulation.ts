import type { OptionSchema } from './options/schema.ts';

/** The options that every emulated source has. */
export const EMULATION_OPTIONS = {
  seed: {
    type: 'unsigned',
    label: 'Seed',
    help: 'The same seed gives the same traffic; without one, each run differs.',
    group: 'Timing',
    range: [0, 0xffff_ffff],
  },
  speed: {
    type: 'double',
    label: 'Speed',
    help: '1 is real time, 2 twice as fast, and 0 as fast as possible.',
    group: 'Timing',
    default: 1,
    range: [0, 1_000_000],
  },
  'start-time': {
    type: 'timestamp',
    label: 'Start time',
    help: 'When the emulation begins, in epoch seconds or ISO 8601; now by default.',
    group: 'Timing',
  },
} as const satisfies OptionSchema;

export const SCENARIO_OPTION = { type: 'selector', label: 'Scenario', default: 'mixed' } as const;
export const SCRIPT_OPTION = { type: 'fileselect', label: 'Script', placeholder: 'FILE', mustExist: true } as const;

/** The seed to use: the user's, or a new one. */
export function chooseSeed(seed: number | undefined): number {
  return seed ?? Math.floor(Math.random() * 2 ** 32);
}

/** An emulated interface's description, which says that it is one and how to get the same traffic again. */
export function emulatedDescription(what: string, seed: number): string {
  return `Emulated ${what} (devcap, seed ${seed})`;
}
