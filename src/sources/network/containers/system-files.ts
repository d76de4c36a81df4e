// Discovery reads files that come and go, and that may be someone else's. What cannot be read is simply not there.
import { existsSync, readdirSync, readFileSync } from 'node:fs';

export function readText(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}

export function listFolder(path: string): string[] {
  try {
    return existsSync(path) ? readdirSync(path) : [];
  } catch {
    return [];
  }
}

export function readJson(path: string): unknown {
  try {
    return existsSync(path) ? JSON.parse(readFileSync(path, 'utf8')) : undefined;
  } catch {
    return undefined;
  }
}

/** What lies at `keys` in parsed JSON of any shape. */
export function valueAt(json: unknown, ...keys: (string | number)[]): unknown {
  return keys.reduce<unknown>((value, key) => (value as Record<string, unknown> | null | undefined)?.[key], json);
}

export function textAt(json: unknown, ...keys: (string | number)[]): string | undefined {
  const value = valueAt(json, ...keys);
  return typeof value === 'string' && value !== '' ? value : undefined;
}
