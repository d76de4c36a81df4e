import type { Choice } from '../../kit/options/schema.ts';

export const SCENARIO_CHOICES = [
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
