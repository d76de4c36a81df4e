import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { NO_DEBUGGER } from '../lifetime/start.ts';
import { SOURCES } from '../sources/registry.ts';
import { packagePath } from '../support/package.ts';
import { shellWord } from '../support/printable.ts';
import { foldersFor, type Scope, type Wireshark } from './folders.ts';
import { describeLinkType, interfaceName } from './interfaces.ts';

export interface InstalledFile {
  readonly path: string;
  readonly content: string;
  readonly role: 'launcher' | 'dissectors' | 'profile';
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

function batchWord(text: string): string {
  return `"${text.replaceAll('%', '%%')}"`;
}

/** The lines with which the launcher answers most calls of a scan by itself. See scan.ts. */
function scanShortcuts(): string {
  const linkTypes = SOURCES.map((source) => {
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

/** A desktop launcher has a short PATH, so the launcher names Node by its full path. */
export function launcher(platform: NodeJS.Platform, node: string, program: string): [name: string, content: string] {
  const remark = 'Written by devcap install; devcap uninstall removes it.';
  if (platform === 'win32') {
    return ['devcap.bat', `@echo off\r\nrem ${remark}\r\n${batchWord(node)} ${batchWord(program)} %*\r\n`];
  }
  // Extra certificates would more than double every start.
  const hide = 'export DEVCAP_EXTRA_CA_CERTS="$NODE_EXTRA_CA_CERTS"; unset NODE_EXTRA_CA_CERTS';
  return [
    'devcap',
    `#!/bin/sh\n# ${remark}\n${scanShortcuts()}\n${hide}\nexec ${[node, NO_DEBUGGER, program].map(shellWord).join(' ')} "$@"\n`,
  ];
}

/** What an installation consists of. */
export function installedFiles(scope: Scope, wireshark: Wireshark | undefined): InstalledFile[] {
  const folders = foldersFor(scope, wireshark);
  const [name, content] = launcher(process.platform, process.execPath, packagePath('dist', 'devcap.cjs'));
  const shipped = (...parts: string[]): string => readFileSync(packagePath(...parts), 'utf8');
  return [
    ...folders.extcap.map((folder): InstalledFile => ({ role: 'launcher', path: join(folder, name), content })),
    { role: 'dissectors', path: join(folders.lua, 'devcap.lua'), content: shipped('dist', 'devcap.lua') },
    ...PROFILE_FILES.map(
      (file): InstalledFile => ({
        role: 'profile',
        path: join(folders.profile, file),
        content: shipped('filters', file),
      }),
    ),
  ];
}
