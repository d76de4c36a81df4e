// Which program a capture runs, and what a shell would say if it cannot.

import { existsSync } from 'node:fs';
import { userInfo } from 'node:os';
import { findProgram } from '../../lifetime/children.ts';
import { inheritance } from '../../linux/inheritance.ts';
import { type Program, spawnOnTerminal } from '../../linux/spawn.ts';
import { attempt, DevcapError, errorCode, reason, ShellCode, UsageError } from '../../support/errors.ts';
import { printable } from '../../support/printable.ts';
import { isWindows } from '../../support/windows.ts';

const SH = '/bin/sh';
const DEFAULT_PATH = '/usr/local/bin:/usr/bin:/bin';

function cannotRun(name: string, why: string, code: number): DevcapError {
  return new DevcapError(`cannot run ${printable(name)}: ${why}`, code);
}

export function locate(name: string): string {
  const found = findProgram(name, process.env.PATH ?? DEFAULT_PATH);
  if (found !== undefined) return found;
  if (name.includes('/')) {
    if (existsSync(name)) throw cannotRun(name, 'it is not an executable file; check its mode', ShellCode.cannotRun);
    throw cannotRun(name, 'no such file; check the path', ShellCode.notFound);
  }
  const check = isWindows ? 'name an .exe on the PATH, or put cmd /c before a script' : 'check its name and PATH';
  const remedy = /\s/.test(name) ? 'give each word as an argument, or use --command' : check;
  throw cannotRun(name, `command not found; ${remedy}`, ShellCode.notFound);
}

function userShell(): string {
  // A container's user may have no entry in the password file.
  return process.env.SHELL || attempt(() => userInfo().shell) || SH;
}

/** The words after `--`, or a `--command` line for sh, or else the user's shell. */
export function commandWords(words: readonly string[], line: string | undefined): readonly string[] {
  if (words.length > 0 && line) throw new UsageError('there are two commands; remove --command or the words after --');
  if (line && isWindows) throw new UsageError('--command needs sh; put the command after --');
  return line ? [SH, '-c', line] : words.length > 0 ? words : [userShell()];
}

export function chooseProgram(words: readonly string[], line: string | undefined, term = process.env.TERM): Program {
  const argv = commandWords(words, line);
  return { path: locate(argv[0]), argv, env: { ...process.env, TERM: term }, inherits: inheritance() };
}

export function startProgram(program: Program, terminal: string, leads: 'session' | 'group'): number {
  return startWith(program, (each) => spawnOnTerminal(each, terminal, leads));
}

/** Starts the program as a shell would, and gives its pid. */
export function startWith(program: Program, spawn: (program: Program) => number): number {
  const { path, argv } = program;
  try {
    return spawn(program);
  } catch (error) {
    const code = errorCode(error);
    // A file in no known format is a shell script.
    if (code === 'ENOEXEC' && path !== SH) {
      return startWith({ ...program, path: SH, argv: [SH, '--', path, ...argv.slice(1)] }, spawn);
    }
    if (code === 'ENOENT')
      throw cannotRun(argv[0], 'its interpreter is missing; check its #! line', ShellCode.notFound);
    throw cannotRun(argv[0], reason(error), ShellCode.cannotRun);
  }
}
