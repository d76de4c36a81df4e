import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { UsageError } from '../support/errors.ts';
import { packagePath } from '../support/package.ts';
import { printable } from '../support/printable.ts';
import { contentLines, readTextFile, typographicQuoteHint } from '../support/text-file.ts';
import { personalConfigFolder } from '../support/wireshark-config.ts';
import type { Macros } from './macros.ts';

const DEFINITION = /^"(\w+)"\s*([^\s,].*)$/s;
/** Before 4.4, Wireshark kept macros in `dfilter_macros`, with the body quoted and its special bytes as \xNN. */
const QUOTED_DEFINITION = /^"(\w+)"\s*,\s*"(.+)"$/s;

function unquote(body: string): string {
  const bytes = Buffer.from(body)
    .toString('latin1')
    .replace(/\\x([0-9a-f]{2})/gi, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)));
  return Buffer.from(bytes, 'latin1').toString();
}

function definition(line: string): [name: string, body: string] | undefined {
  const older = QUOTED_DEFINITION.exec(line);
  if (older) return [older[1], unquote(older[2])];
  const current = DEFINITION.exec(line);
  return current ? [current[1], current[2]] : undefined;
}

/** Wireshark passes over a line that it cannot read, so one in its own file must not stop every filter here. */
function parseMacros(file: string, strictPath?: string): [name: string, body: string][] {
  return contentLines(file).flatMap(({ number, text }) => {
    const found = definition(text);
    if (found || !strictPath) return found ? [found] : [];
    const remedy = typographicQuoteHint(text) ?? 'write "name" expression, with a name of letters, digits and _';
    throw new UsageError(`${printable(strictPath)}:${number}: this is not a macro definition; ${remedy}`);
  });
}

/** devcap's own macros, then the user's Wireshark `dmacros`, then the files given; a later one wins. */
export function loadMacros(paths: readonly string[] = []): Macros {
  const personal = ['dmacros', 'dfilter_macros'].map((name) => join(personalConfigFolder(), name)).find(existsSync);
  return new Map([
    ...parseMacros(readFileSync(packagePath('filters', 'dmacros'), 'utf8')),
    ...(personal ? parseMacros(readTextFile(personal, 'macro file')) : []),
    ...paths.flatMap((path) => parseMacros(readTextFile(path, 'macro file'), path)),
  ]);
}
