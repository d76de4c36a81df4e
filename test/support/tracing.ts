// Captures that follow a command.
import { existsSync, readFileSync } from 'node:fs';
import { onTestFinished } from 'vitest';
import { procNumber } from '../../src/linux/processes.ts';
import { DEVCAP, devcapFields, output, run, start, until } from './run.ts';
import { scratchFile, scratchPath } from './scratch.ts';

export const tracerOf = (pid: number) => procNumber(pid, 'status', 'TracerPid');

/** Builds a C program, with the usual headers before it. */
export async function compile(code: string, ...flags: string[]) {
  const headers =
    'errno fcntl pthread setjmp signal stdio stdlib string termios unistd sys/mman sys/prctl sys/sendfile';
  const includes = `${headers} sys/syscall sys/time sys/uio sys/wait`
    .split(' ')
    .map((name) => `#include <${name}.h>\n`);
  const source = scratchFile('program.c', `#define _GNU_SOURCE\n${includes.join('')}${code}`);
  const program = source.slice(0, -'.c'.length);
  await output('gcc', ['-w', '-pthread', ...flags, '-o', program, source]);
  return program;
}

/** The named fields of each frame that matches, with the empty ones left out. */
export async function linesOf(trace: string, filter: string, ...fields: string[]) {
  return (await devcapFields(trace, fields, filter)).map((row) => row.filter(Boolean).join(' '));
}

/** `devcap capture SOURCE -w TRACE ARGS…`, to its end. */
export async function traced(source: string, ...args: string[]) {
  const trace = scratchPath();
  const result = await run(DEVCAP, ['capture', source, '-w', trace, ...args]);
  return { ...result, trace, lines: (filter: string, ...fields: string[]) => linesOf(trace, filter, ...fields) };
}

/** The same in the background, once it records. */
export async function tracing(source: string, args: string[], options: Parameters<typeof start>[2] = {}) {
  const trace = scratchPath();
  const capture = start(DEVCAP, ['capture', source, '-w', trace, ...args], options);
  onTestFinished(() => void capture.child.kill('SIGKILL'));
  await until(() => (existsSync(trace) && readFileSync(trace).length > 0) || capture.child.exitCode !== null);
  return { ...capture, trace, lines: (filter: string, ...fields: string[]) => linesOf(trace, filter, ...fields) };
}
