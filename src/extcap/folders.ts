// Where Wireshark looks. docs/guides/install.md has the table.

import { homedir } from 'node:os';
import { join } from 'node:path';
import { INSTALL_TSHARK, TSHARK_PLACES } from '../handoff/find-tshark.ts';
import { runChildSync } from '../lifetime/children.ts';
import { FaultError } from '../support/errors.ts';
import { isWindows } from '../support/windows.ts';
import { personalConfigFolder } from '../support/wireshark-config.ts';
import { parseVersion } from './config.ts';

/** From this version the personal extcap folder is under ~/.local/lib, and root's personal Lua may be skipped. */
const NEW_LAYOUT = 402;

export interface Wireshark {
  /** Absent where only the GUI is installed. */
  readonly tshark?: string;
  /** major * 100 + minor. */
  readonly version: number;
  readonly versionText: string;
  readonly hasLua: boolean;
  /** `tshark -G folders`, by label. */
  readonly folders: ReadonlyMap<string, string>;
}

export type Scope = 'user' | 'system';

export interface Folders {
  readonly extcap: readonly string[];
  readonly lua: string;
  readonly profile: string;
}

/** A program's stdout, if it runs and succeeds. */
export function ask(program: string, ...args: string[]): string | undefined {
  const env = { ...process.env, LC_ALL: 'C', QT_QPA_PLATFORM: 'offscreen' };
  const { code, stdout } = runChildSync([program, ...args], { env, timeoutMs: 60_000 });
  return code === 0 ? stdout : undefined;
}

export function findWireshark(): Wireshark | undefined {
  for (const program of ['tshark', ...TSHARK_PLACES, 'wireshark']) {
    const about = ask(program, '--version');
    const versionText = about && /\d+\.\d+\.\d+/.exec(about)?.[0];
    if (!versionText) continue;
    const tshark = program === 'wireshark' ? undefined : program;
    const lines = [...((tshark && ask(tshark, '-G', 'folders')) ?? '').matchAll(/^([^:\n]+):[ \t]*(.+?)\r?$/gm)];
    const folders = new Map(lines.map(([, label, path]) => [label, path]));
    return {
      tshark,
      version: parseVersion(versionText),
      versionText,
      hasLua: !/without\s+Lua|\s-Lua/.test(about),
      folders,
    };
  }
  return undefined;
}

function globalFolder(wireshark: Wireshark | undefined, ...labels: string[]): string {
  const path = labels.map((label) => wireshark?.folders.get(label)).find(Boolean);
  if (path) return path;
  throw new FaultError(`tshark is needed to find Wireshark's global folders; ${INSTALL_TSHARK}`);
}

function systemFolders(wireshark: Wireshark | undefined): Folders {
  return {
    extcap: [globalFolder(wireshark, 'Global Extcap path', 'Extcap path')],
    lua: globalFolder(wireshark, 'Global Lua Plugins'),
    profile: join(globalFolder(wireshark, 'Global configuration'), 'profiles', 'devcap'),
  };
}

function userFolders(wireshark: Wireshark | undefined): Folders {
  const config = personalConfigFolder();
  const library = isWindows ? config : join(homedir(), '.local', 'lib', 'wireshark');
  const oldExtcap = join(config, 'extcap');
  const newExtcap = wireshark?.folders.get('Personal Extcap path') ?? join(library, 'extcap');
  const isNew = wireshark !== undefined && wireshark.version >= NEW_LAYOUT;
  return {
    // Until Wireshark is installed, either may turn out to be the one.
    extcap: wireshark === undefined ? [...new Set([oldExtcap, newExtcap])] : [isNew ? newExtcap : oldExtcap],
    lua:
      isNew && process.getuid?.() === 0
        ? globalFolder(wireshark, 'Global Lua Plugins')
        : (wireshark?.folders.get('Personal Lua Plugins') ?? join(library, 'plugins')),
    profile: join(config, 'profiles', 'devcap'),
  };
}

export function foldersFor(scope: Scope, wireshark: Wireshark | undefined): Folders {
  return scope === 'system' ? systemFolders(wireshark) : userFolders(wireshark);
}
