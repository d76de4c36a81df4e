import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { FRAME_VERSION } from '../src/protocols/devices/envelope.ts';
import type { Protocol } from '../src/protocols/kit/protocol.ts';
import { MARKER } from '../src/protocols/link/marker.ts';

/** Each file in dissectors/ is a module of this one-file plugin, with a `require` of the plugin's own. */
const PRELUDE = `-- devcap's dissectors, generated from its dissectors/ folder and field declarations. MIT licence.

-- A personal and a global copy may both be installed, and a protocol can be registered only once.
local asked, registered = pcall(Dissector.get, "sermouse")
if asked and registered then return end

local modules, loaded = {}, {}
local function require(name)
  if loaded[name] == nil then loaded[name] = modules[name]() or true end
  return loaded[name]
end
`;

function luaString(text: string): string {
  const isPlain = (byte: number): boolean => byte >= 0x20 && byte < 0x7f && byte !== 0x22 && byte !== 0x5c;
  const characters = [...Buffer.from(text)].map((byte) =>
    isPlain(byte) ? String.fromCharCode(byte) : `\\${String(byte).padStart(3, '0')}`,
  );
  return `"${characters.join('')}"`;
}

/** Arrays count from 1. An object's keys that are integers stay numbers; a Map keeps its keys' types. */
function luaValue(value: unknown): string {
  if (value === undefined || value === null) return 'nil';
  if (typeof value === 'string') return luaString(value);
  if (typeof value !== 'object') return String(value);
  if (Array.isArray(value)) return `{${value.map(luaValue).join(', ')}}`;
  const entries: [unknown, unknown][] =
    value instanceof Map
      ? [...value]
      : Object.entries(value).map(([key, item]) => [/^(0|-?[1-9]\d*)$/.test(key) ? Number(key) : key, item]);
  const present = entries.filter(([, item]) => item !== undefined);
  return `{${present.map(([key, item]) => `[${luaValue(key)}] = ${luaValue(item)}`).join(', ')}}\n`;
}

function declaration({ title, fields, lua }: Protocol): unknown {
  return {
    title,
    fields: fields.map(({ name, title, type, hex, forward, names }) => ({
      name,
      title,
      type,
      hex,
      forward,
      names: names?.exact,
    })),
    constants: lua,
  };
}

/** The plugin's text: the declared tables, every module in `folder`, and a call to load each. */
export function renderLuaPlugin(protocols: readonly Protocol[], folder: string): string {
  const declared = {
    version: FRAME_VERSION,
    marker: MARKER,
    protocols: new Map(protocols.map((protocol) => [protocol.name, declaration(protocol)])),
  };
  const files = readdirSync(folder).filter((file) => file.endsWith('.lua'));
  const modules = new Map([['declared', `return ${luaValue(declared)}`]]);
  for (const file of files.sort()) modules.set(basename(file, '.lua'), readFileSync(join(folder, file), 'utf8'));
  return [
    PRELUDE,
    ...[...modules].map(([name, body]) => `modules[${luaString(name)}] = function()\n${body}end\n`),
    ...[...modules.keys()].map((name) => `require(${luaString(name)})`),
    '',
  ].join('\n');
}
