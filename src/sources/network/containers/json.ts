// JSON of any shape, or none: the engines differ, and so do their versions.
import { readText } from '../../../linux/system-files.ts';
import { attempt } from '../../../support/errors.ts';

export function parseJson(text: string): unknown {
  return text === '' ? undefined : attempt(() => JSON.parse(text));
}

export function readJson(path: string): unknown {
  return parseJson(readText(path));
}

/** What lies at `keys` in parsed JSON of any shape. */
export function valueAt(json: unknown, ...keys: (string | number)[]): unknown {
  return keys.reduce<unknown>((value, key) => (value as Record<string, unknown> | null | undefined)?.[key], json);
}

export function textAt(json: unknown, ...keys: (string | number)[]): string | undefined {
  const value = valueAt(json, ...keys);
  return typeof value === 'string' && value !== '' ? value : undefined;
}
