import { readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { ownExecutable } from '../lifetime/make-executable.ts';
import { NO_DEBUGGER } from '../lifetime/start.ts';
import { listFolder, statOf } from '../linux/system-files.ts';
import { OFFERED } from '../sources/registry.ts';
import { executable } from '../support/executable.ts';
import { lazy } from '../support/lazy.ts';
import { packagePath } from '../support/package.ts';
import { shellWord } from '../support/printable.ts';
import { isWindows } from '../support/windows.ts';
import { foldersFor, type Scope, type Wireshark } from './folders.ts';
import { describeLinkType, interfaceName } from './interfaces.ts';

export interface InstalledFile {
  readonly path: string;
  /** An executable is large, and may have yet to be made. */
  readonly content: () => Buffer;
  readonly role: 'executable' | 'launcher' | 'dissectors' | 'profile';
}

const PROFILE_FILES = [
  'dfilters',
  'dmacros',
  'dfilter_macros',
  'colorfilters',
  'dfilter_buttons',
  'preferences',
  'recent',
];

/** The contents of the dissectors and the profile, by name. */
export const shippedFiles = lazy(
  (): Readonly<Record<string, Buffer>> => ({
    'devcap.lua': readFileSync(packagePath('dist', 'devcap.lua')),
    ...Object.fromEntries(PROFILE_FILES.map((name) => [name, readFileSync(packagePath('filters', name))])),
  }),
);

/** The lines with which the launcher answers most calls of a scan by itself. See scan.ts. */
function scanShortcuts(): string {
  const linkTypes = OFFERED.map((source) => {
    const call = `'3 --extcap-dlts --extcap-interface ${interfaceName(source)}'`;
    return `  ${call}${source.rows ? `|${call}-*` : ''}) echo ${shellWord(describeLinkType(source).trim())}; exit ;;`;
  });
  return [
    `answers=\${XDG_RUNTIME_DIR:-$HOME/.cache}/devcap/$PPID-`,
    'case "$# $*" in',
    // Under sudo the folders can be another user's.
    `  '2 --extcap-interfaces --extcap-version='*) [ -O "\${XDG_RUNTIME_DIR:-$HOME}" ] && export DEVCAP_ANSWERS="$answers" ;;`,
    `  '3 --extcap-config --extcap-interface '*) cat "$answers$3" 2>/dev/null && exec rm -f "$answers$3" ;;`,
    ...linkTypes,
    'esac',
  ].join('\n');
}

/** `brew upgrade` removes a version's folder, and points this link to the new one. */
const lasting = (path: string): string => path.replace(/\/Cellar\/([^/]+)\/[^/]+\//, '/opt/$1/');

/** A launcher without the line that depends on the shell in which it was written. */
export const withoutPath = (content: Buffer): string => content.toString('latin1').replace(/^export PATH=.*\n/m, '');

/** A desktop has a short PATH, so the launcher holds full paths, and on a Mac the PATH with kubectl and its plugins. */
export function shellLauncher(command: readonly string[], path = ''): string {
  const folders = path.split(':').filter((folder) => /^\/.*$/.test(folder));
  return [
    '#!/bin/sh',
    '# Written by devcap install; devcap uninstall removes it.',
    scanShortcuts(),
    ...(folders.length > 0 ? [`export PATH=${shellWord(folders.join(':'))}:"$PATH"`] : []),
    // Extra certificates would more than double every start.
    'export DEVCAP_EXTRA_CA_CERTS="$NODE_EXTRA_CA_CERTS"; unset NODE_EXTRA_CA_CERTS',
    `exec ${command.map(lasting).map(shellWord).join(' ')} "$@"\n`,
  ].join('\n');
}

function launchers(scope: Scope, folders: readonly string[]): InstalledFile[] {
  const self = lazy(() => readFileSync(ownExecutable()));
  const inEach = (name: string, content: () => Buffer): InstalledFile[] =>
    folders.map((folder) => ({ role: 'launcher', path: join(folder, name), content }));
  // Where the user has copied it there, Wireshark would list a second launcher's interfaces twice.
  const isSelf = (path: string): boolean =>
    statOf(path)?.size === statOf(process.execPath)?.size && readFileSync(path).equals(self());
  const copied =
    executable && folders.flatMap((folder) => listFolder(folder).map((name) => join(folder, name))).find(isSelf);
  if (copied) return [{ role: 'launcher', path: copied, content: self }];
  if (isWindows) return inEach('devcap.exe', self);
  // A download may be deleted, and other users may not run what its owner can change.
  const copy = join(scope === 'user' ? join(homedir(), '.local') : '/usr/local', 'lib', 'devcap', 'devcap');
  const command = executable ? [copy] : [process.execPath, NO_DEBUGGER, packagePath('dist', 'devcap.cjs')];
  const path = process.platform === 'darwin' && scope === 'user' ? process.env.PATH : undefined;
  const scripts = inEach('devcap', () => Buffer.from(shellLauncher(command, path)));
  return executable ? [{ role: 'executable', path: copy, content: self }, ...scripts] : scripts;
}

/** What an installation consists of. */
export function installedFiles(scope: Scope, wireshark: Wireshark | undefined): InstalledFile[] {
  const { extcap, lua, profile } = foldersFor(scope, wireshark);
  const shipped = (role: InstalledFile['role'], to: string, name: string): InstalledFile => ({
    role,
    path: join(to, name),
    content: () => shippedFiles()[name],
  });
  return [
    ...launchers(scope, extcap),
    shipped('dissectors', lua, 'devcap.lua'),
    ...PROFILE_FILES.map((name) => shipped('profile', profile, name)),
  ];
}
