import type { Option } from './schema.ts';
import { allowedValues } from './values.ts';

/** What an option takes, for help and the reference: "microsoft, sun; default microsoft". */
export function describeValues(option: Option): string {
  const allowed = 'choices' in option ? allowedValues(option.choices) : undefined;
  const range = 'range' in option ? option.range : undefined;
  const takes = allowed?.join(', ') ?? [option.placeholder, range?.join(' to ')].filter(Boolean).join(', ');
  const preset = option.default === undefined || option.default === false ? '' : `default ${option.default}`;
  return [takes, preset, option.required ? 'required' : ''].filter(Boolean).join('; ');
}
