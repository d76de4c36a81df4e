// tshark's `-d` and `-o`.

import type { Preference, Protocol, TableName } from '../protocols/kit/protocol.ts';
import { PROTOCOLS } from '../protocols/registry.ts';
import { UnsupportedError, UsageError } from '../support/errors.ts';
import { printable } from '../support/printable.ts';
import { withTodaysName } from './field-names.ts';

export interface DecodeAs {
  readonly table: TableName;
  readonly keys: readonly number[];
  readonly protocol: Protocol;
}

export interface Settings {
  /** A later rule wins over an earlier one. */
  readonly decodeAs: readonly DecodeAs[];
  readonly preferences: ReadonlyMap<Preference, boolean | string>;
  /** `-n`: an address is never given its name. */
  readonly isNumeric?: boolean;
}

const NUMBERED_TABLES: Readonly<Partial<Record<string, number>>> = {
  'tcp.port': 0xffff,
  'udp.port': 0xffff,
  'ip.proto': 0xff,
  ethertype: 0xffff,
};
const NUMBER = String.raw`(0x[\da-f]+|\d+)`;
const RANGE = new RegExp(`^${NUMBER}(?:([-:])${NUMBER})?$`, 'i');

/** `80`, `8000-8010`, or `8000:3` for three from there. */
function keysOf(range: string, highest: number, what: string): number[] {
  const [, from, joint, second] = RANGE.exec(range.trim()) ?? [];
  const first = Number(from);
  const last = joint === ':' ? first + Number(second) - 1 : Number(second ?? from);
  if (!(first <= last && last <= highest)) {
    throw new UsageError(`${what}: "${printable(range)}" is not a number or a range from 0 to ${highest}`);
  }
  return Array.from({ length: last - first + 1 }, (_, index) => first + index);
}

function rule(table: string, ranges: readonly string[], name: string, what: string): DecodeAs {
  const highest = NUMBERED_TABLES[table];
  if (highest === undefined) {
    throw new UnsupportedError(`${what}: devcap chooses only by ${Object.keys(NUMBERED_TABLES).join(', ')}`, what);
  }
  const keys = ranges.flatMap((range) => keysOf(range, highest, what));
  const offered = PROTOCOLS.filter(
    (each) => table in each.claims || each.guessesIn?.includes(table as TableName) || each.name === 'data',
  );
  const protocol = offered.find((each) => each.name === withTodaysName(name));
  if (protocol) return { table: table as TableName, keys, protocol };
  const names = offered.map((each) => each.name).sort();
  throw new UnsupportedError(`${what}: by ${table}, devcap decodes only ${names.join(', ')}`, what);
}

function decodeAs(text: string): DecodeAs {
  const what = `-d ${printable(text)}`;
  const [, table, range, name] = /^\s*([\w.]+)\s*==?\s*(.*?)\s*,\s*([\w.-]+)\s*$/.exec(text) ?? [];
  if (table) return rule(table, [range], name, what);
  throw new UsageError(`${what}: write a table, a value and a protocol, as in tcp.port==8888,http`);
}

const allPreferences = (): Preference[] => PROTOCOLS.flatMap(({ preferences = [] }) => preferences);

function settingOf(known: Preference, value: string, what: string): boolean | string {
  if (typeof known.default === 'string') return value;
  if (/^(true|false)$/i.test(value)) return value.toLowerCase() === 'true';
  throw new UsageError(`${what}: the value must be TRUE or FALSE`);
}

/** Reads the values of `-d` and of `-o`. */
export function parseSettings(rules: readonly string[], options: readonly string[]): Settings {
  const byPort: DecodeAs[] = [];
  const preferences = new Map<Preference, boolean | string>();
  for (const text of options) {
    const what = `-o ${printable(text)}`;
    const [, given, value] = /^\s*([\w.-]+)\s*:\s*(.*?)\s*$/s.exec(text) ?? [];
    if (!given) throw new UsageError(`${what}: write a name, a colon and a value, as in tcp.check_checksum:TRUE`);
    const name = withTodaysName(given);
    const known = allPreferences().find((each) => each.name === name);
    const [, protocol, table] = /^(\w+)\.((?:tcp|udp)\.port)$/.exec(name) ?? [];
    if (known) preferences.set(known, settingOf(known, value, what));
    else if (table) byPort.push(rule(table, value.split(','), protocol, what));
    else throw new UnsupportedError(`${what}: devcap has no such preference`, what);
  }
  return { decodeAs: [...byPort, ...rules.map(decodeAs)], preferences };
}
