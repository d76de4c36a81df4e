// Which program a capture runs, and what a shell would say if it cannot.
import { accessSync, constants, statSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { type Program, spawnOnTerminal } from '../../linux/spawn.ts';
import { DevcapError, errorCode, reason, UsageError } from '../../support/errors.ts';
import { printable } from '../../support/printable.ts';

const SH = '/bin/sh';
const DEFAULT_PATH = '/usr/local/bin:/usr/bin:/bin';
/** POSIX's exit codes for a command that did not start. */
const NOT_EXECUTABLE = 126;
const NOT_FOUND = 127;

function cannotRun(name: string, why: string, code: number): DevcapError {
  return new DevcapError(`cannot run ${printable(name)}: ${why}`, code);
}

function kindOf(path: string): 'program' | 'other' | 'missing' {
  try {
    if (!statSync(path).isFile()) return 'other';
    accessSync(path, constants.X_OK);
    return 'program';
  } catch (error) {
    return errorCode(error) === 'EACCES' ? 'other' : 'missing';
  }
}

function findProgram(name: string): string {
  if (name.includes('/')) {
    const kind = kindOf(name);
    if (kind === 'program') return name;
    if (kind === 'other') throw cannotRun(name, 'it is not an executable file; check its mode', NOT_EXECUTABLE);
    throw cannotRun(name, 'no such file; check the path', NOT_FOUND);
  }
  const candidates = (process.env.PATH ?? DEFAULT_PATH).split(':').map((folder) => join(folder, name));
  const found = candidates.find((path) => kindOf(path) === 'program');
  if (found !== undefined) return found;
  const remedy = /\s/.test(name) ? 'give each word as an argument, or use --command' : 'check its name and PATH';
  throw cannotRun(name, `command not found; ${remedy}`, NOT_FOUND);
}

function userShell(): string {
  try {
    return process.env.SHELL || userInfo().shell || SH;
  } catch {
    // A container's user may have no entry in the password file.
    return SH;
  }
}

export function chooseProgram(words: readonly string[], line: string | undefined, term: string | undefined): Program {
  if (words.length > 0 && line) throw new UsageError('there are two commands; remove --command or the words after --');
  const argv = line ? [SH, '-c', line] : words.length > 0 ? words : [userShell()];
  return { path: findProgram(argv[0]), argv, env: { ...process.env, TERM: term } };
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
    if (code === 'ENOENT') throw cannotRun(argv[0], 'its interpreter is missing; check its #! line', NOT_FOUND);
    throw cannotRun(argv[0], reason(error), NOT_EXECUTABLE);
  }
}
