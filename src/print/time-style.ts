import { UsageError } from '../support/errors.ts';
import { alternatives, printable } from '../support/printable.ts';

const FORMS = ['r', 'd', 'dd', 'e', 'a', 'ad', 'adoy', 'u', 'ud', 'udoy'] as const;

/** tshark's `-t`. */
export interface TimeStyle {
  readonly form: (typeof FORMS)[number];
  readonly decimals?: number;
}

export const DEFAULT_TIME_STYLE: TimeStyle = { form: 'r' };

export function parseTimeStyle(text: string): TimeStyle {
  const [, name, digit] = /^([a-z]*)(?:\.(\d?))?$/.exec(text) ?? [];
  const form = FORMS.find((each) => each === (name === '' && text !== '' ? 'r' : name));
  if (form) return { form, decimals: digit ? Number(digit) : undefined };
  throw new UsageError(`-t must be ${alternatives(FORMS)}, with .N for N decimals, not "${printable(text)}"`);
}
