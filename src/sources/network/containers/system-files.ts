// Discovery reads files that come and go, and that may be someone else's. What cannot be read is simply not there.
import { existsSync, readdirSync, readFileSync, readlinkSync, type Stats, statSync } from 'node:fs';

const MOST_FILE_BYTES = 16 << 20;

/** A container or another user may have put a fifo or a device where a file should be, and neither is opened. */
export function readText(path: string): string {
  const stats = statOf(path);
  try {
    return stats?.isFile() && stats.size <= MOST_FILE_BYTES ? readFileSync(path, 'utf8') : '';
  } catch {
    return '';
  }
}

export function statOf(path: string): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

export function linkTarget(path: string): string {
  try {
    return readlinkSync(path);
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

export function parseJson(text: string): unknown {
  try {
    return text === '' ? undefined : JSON.parse(text);
  } catch {
    return undefined;
  }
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
