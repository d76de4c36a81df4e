import type { OptionSchema } from '../sources/kit/options/schema.ts';
import type { Source } from '../sources/kit/source.ts';
import { SOURCES } from '../sources/registry.ts';
import { UsageError } from '../support/errors.ts';
import { packageVersion } from '../support/package.ts';
import { alternatives, printable } from '../support/printable.ts';
import { requiringOneOf } from './config.ts';
import { CONTROLS } from './controls.ts';
import { sentence } from './grammar.ts';

export interface ExtcapInterface {
  readonly source: Source;
  /** The options of its dialog. */
  readonly options: OptionSchema;
  /** The options that a device's own row stands for. */
  readonly preset: Readonly<Record<string, string>>;
}

/** Wireshark puts a name into preference keys and file names, so a key's other characters are written as `_hex_`. */
export function interfaceName(source: Source, rowKey?: string): string {
  const key = rowKey?.replace(/[^A-Za-z0-9.-]/gu, (character) => `_${character.codePointAt(0)?.toString(16)}_`);
  return key === undefined ? `devcap-${source.name}` : `devcap-${source.name}-${key}`;
}

function rowKey(source: Source, name: string): string {
  const key = name.slice(interfaceName(source, '').length);
  return key.replace(/_((?:10|[\da-f])?[\da-f]{1,4})_/g, (_, hex: string) =>
    String.fromCodePoint(Number.parseInt(hex, 16)),
  );
}

export function findInterface(name = ''): ExtcapInterface | undefined {
  const whole = SOURCES.find((source) => interfaceName(source) === name);
  const source = whole ?? SOURCES.find((each) => each.rows && name.startsWith(interfaceName(each, '')));
  if (source === undefined) return undefined;
  const rows = whole ? undefined : source.rows;
  const shown = Object.entries(source.options).filter(
    ([key, { dialog }]) => dialog !== false && !rows?.replaces.includes(key),
  );
  const needed = whole?.needsOneOf;
  const options = needed ? requiringOneOf(Object.fromEntries(shown), needed) : Object.fromEntries(shown);
  return { source, options, preset: rows?.options(rowKey(source, name)) ?? {} };
}

export function requireInterface(name = ''): ExtcapInterface {
  const found = findInterface(name);
  if (found) return found;
  const names = alternatives(SOURCES.map((source) => interfaceName(source)));
  throw new UsageError(`--extcap-interface must be ${names}, not "${printable(name)}"`);
}

/** Wireshark starts a process for each interface, every time that it starts. */
const MAX_ROWS = 8;

async function interfaceSentences(source: Source): Promise<string[]> {
  // A failure to find devices must not hide the sources; a capture will report it.
  const rows = (await source.rows?.list().catch(() => [])) ?? [];
  return [
    sentence('interface', { value: interfaceName(source), display: source.title }),
    ...rows
      .slice(0, MAX_ROWS)
      .map(({ key, label }) => sentence('interface', { value: interfaceName(source, key), display: label })),
  ];
}

/** The answer to `--extcap-interfaces`. */
export async function listInterfaces(): Promise<string> {
  const interfaces = await Promise.all(SOURCES.map(interfaceSentences));
  const controls = Object.values(CONTROLS).map((control) => sentence('control', control));
  return [sentence('extcap', { version: packageVersion(), display: 'devcap' }), ...interfaces.flat(), ...controls].join(
    '',
  );
}
