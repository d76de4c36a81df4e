import { UsageError } from '../support/errors.ts';
import { alternatives, printable } from '../support/printable.ts';

/** tshark's `-E` settings. */
export interface FieldStyle {
  readonly header: boolean;
  readonly bom: boolean;
  readonly escape: boolean;
  readonly separator: string;
  readonly aggregator: string;
  readonly quote: string;
  readonly occurrence: 'first' | 'last' | 'all';
}

export const DEFAULT_FIELD_STYLE: FieldStyle = {
  header: false,
  bom: false,
  escape: true,
  separator: '\t',
  aggregator: ',',
  quote: '',
  occurrence: 'all',
};

export const CSV_STYLE: FieldStyle = { ...DEFAULT_FIELD_STYLE, header: true, separator: ',' };

const YES_OR_NO = { y: true, n: false };
const CHARACTERS: Readonly<Record<string, string>> = { '/t': '\t', '\\t': '\t', '/s': ' ' };

/** Each setting's values by their first letter, which is all that tshark looks at. A separator has none. */
const CHOICES: { readonly [Name in keyof FieldStyle]: Readonly<Record<string, FieldStyle[Name]>> | undefined } = {
  header: YES_OR_NO,
  bom: YES_OR_NO,
  escape: YES_OR_NO,
  separator: undefined,
  aggregator: undefined,
  quote: { d: '"', s: "'", n: '' },
  occurrence: { f: 'first', l: 'last', a: 'all' },
};

function parseSetting(setting: string): Partial<FieldStyle> {
  const [, name = '', text = ''] = /^(\w+)=(.+)$/s.exec(setting) ?? [];
  if (!Object.hasOwn(CHOICES, name)) {
    const names = alternatives(Object.keys(CHOICES));
    throw new UsageError(`-E takes NAME=VALUE, where NAME is ${names}, not "${printable(setting)}"`);
  }
  const choices = CHOICES[name as keyof FieldStyle];
  if (!choices) return { [name]: Object.hasOwn(CHARACTERS, text) ? CHARACTERS[text] : text };
  if (Object.hasOwn(choices, text[0])) return { [name]: choices[text[0]] };
  throw new UsageError(`-E ${name} must be ${alternatives(Object.keys(choices))}, not "${printable(text)}"`);
}

export function parseFieldStyle(settings: readonly string[], usual = DEFAULT_FIELD_STYLE): FieldStyle {
  return Object.assign({}, usual, ...settings.map(parseSetting));
}
