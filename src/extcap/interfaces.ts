import { LinkType } from '../capfile/frame.ts';
import { processStat } from '../linux/processes.ts';
import type { Option, OptionSchema } from '../sources/kit/options/schema.ts';
import { checkSystem, type Source } from '../sources/kit/source.ts';
import { OFFERED, SOURCES } from '../sources/registry.ts';
import { UsageError } from '../support/errors.ts';
import { alternatives, printable } from '../support/printable.ts';
import { openingFirst } from './config.ts';
import { sentence } from './grammar.ts';

export interface ExtcapInterface {
  readonly source: Source;
  /** The options of its dialog. */
  readonly options: OptionSchema;
  /** Set for a device's own row. */
  readonly rows?: Source['rows'];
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
  const options = whole?.needsDialog ? openingFirst(Object.fromEntries(shown)) : Object.fromEntries(shown);
  return { source, options, rows, preset: rows?.options(rowKey(source, name)) ?? {} };
}

export function requireInterface(name = ''): ExtcapInterface {
  const found = findInterface(name);
  if (found === undefined) {
    const names = alternatives(OFFERED.map((source) => interfaceName(source)));
    throw new UsageError(`--extcap-interface must be ${names}, not "${printable(name)}"`);
  }
  checkSystem(found.source);
  return found;
}

/** Wireshark starts a process for each interface, at each scan. */
const MAX_ROWS = 8;

async function interfacesOf(source: Source): Promise<[name: string, label: string][]> {
  // A failure to find devices must not hide the sources; a capture will report it.
  const rows = (await source.rows?.list().catch(() => [])) ?? [];
  return [{ key: undefined, label: source.title }, ...rows.slice(0, MAX_ROWS)].map(({ key, label }) => [
    interfaceName(source, key),
    label,
  ]);
}

/** The label of each interface that there is now, by its name. */
export async function listInterfaces(): Promise<Map<string, string>> {
  return new Map((await Promise.all(OFFERED.map(interfacesOf))).flat());
}

/** The answer to `--extcap-dlts`. */
export function describeLinkType({ linkType }: Source): string {
  const [name, display] =
    linkType === LinkType.ethernet ? ['EN10MB', 'Ethernet'] : ['WIRESHARK_UPPER_PDU', 'Device frames'];
  return sentence('dlt', { number: linkType, name, display });
}

/** The options as the caller is to see them. tshark is a command line, and a row has only one device. */
export function dialogOf({ options, rows }: ExtcapInterface): OptionSchema {
  if (rows || processStat(process.ppid)?.name === 'tshark') return options;
  const tick = (option: Option): Option => ('ticked' in option ? { ...option, default: true } : option);
  return Object.fromEntries(Object.entries(options).map(([name, option]) => [name, tick(option)]));
}
