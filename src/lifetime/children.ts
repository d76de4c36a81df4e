// The programs that work for devcap: tshark, ssh, kubectl, dumpcap, the engines, and its own helpers.

import { type ChildProcess, type SpawnOptions, spawn, spawnSync } from 'node:child_process';
import { basename, delimiter, isAbsolute, join } from 'node:path';
import { Readable } from 'node:stream';
import which from 'which';
import { attempt, errorCode, reason, ShellCode } from '../support/errors.ts';
import { executable } from '../support/executable.ts';
import { packagePath } from '../support/package.ts';
import { isWindows } from '../support/windows.ts';
import { CONTROL_C_EXIT, defer, endBy, type Signal } from './signals.ts';
import { isUnderNohup, NO_DEBUGGER } from './start.ts';
import { WindowsJob } from './windows-job.ts';

/** Of a longer stderr, the first and the last lines are kept. */
const MOST_LINES = 200;
const MOST_LINE_LENGTH = 4096;
const TERM_GRACE_MS = 1000;
/** These would open a debugger, print to a helper's pipes, or only slow its start. */
const FOR_THE_MAIN_PROCESS = /^NODE_(?!ICU_DATA$)/;
const TETHER = 'exec 3<&0; (read -r _ <&3; kill $$) >/dev/null 2>&1 &';

/**
 * `detached` puts a child in a session of its own, where Ctrl-C does not reach it and it cannot ask for anything. On
 * Windows, a child that inherits no stream has a hidden console to the same effect, and every child ends with devcap.
 */
export interface ChildOptions
  extends Pick<SpawnOptions, 'cwd' | 'env' | 'stdio' | 'detached' | 'serialization' | 'windowsHide'> {
  /** It is ended when its stdin closes, which also happens if devcap is killed. */
  readonly tethered?: boolean;
  /** It notices by itself when this process has gone, so the signals of a library's caller are left alone. */
  readonly endsItself?: boolean;
  /** Gets each line of its stderr. */
  readonly onStderr?: (line: string) => void;
}

export interface Ending {
  readonly code: number | null;
  readonly signal: Signal | null;
  /** Why it never ran, if it did not: "it is not installed". */
  readonly failure?: string;
  /** That, or else "it ended with exit code 3". */
  readonly text: string;
}

export function findProgram(name: string, path?: string): string | undefined {
  // On Windows, `which` and Node look in the current folder first, where a trace's sender may have put anything.
  if (isWindows && basename(name) === name) {
    const folders = (path ?? process.env.PATH ?? '').split(delimiter).map((each) => each.replaceAll('"', ''));
    return folders.filter(isAbsolute).flatMap((folder) => findProgram(join(folder, name)) ?? [])[0];
  }
  const found = which.sync(name, { nothrow: true, path, pathExt: '.EXE' });
  // `which` tidies a path, and `link/../x` is not `x`.
  return found === null ? undefined : name.includes('/') ? name : found;
}

/** Node starts a child with no signal ignored, so under nohup a shell stands between. */
function commandLine(command: readonly string[], { detached, tethered }: ChildOptions): readonly string[] {
  // Nothing lies inside a file, so that path is never found.
  if (isWindows) return [findProgram(command[0]) ?? join(process.execPath, basename(command[0])), ...command.slice(1)];
  const prelude = (isUnderNohup() && !detached ? "trap '' HUP; " : '') + (tethered ? TETHER : '');
  return prelude ? ['/bin/sh', '-c', `${prelude} exec "$@"`, 'sh', ...command] : command;
}

function endingOf(program: string, code: number | null, signal: Signal | null, error?: Error): Ending {
  const isMissing = errorCode(error) === 'ENOENT' || (code === ShellCode.notFound && !findProgram(program));
  const failure = isMissing ? 'it is not installed' : error && reason(error);
  return { code, signal, failure, text: failure ?? `it ended with ${signal ?? `exit code ${code}`}` };
}

/** A running program. It is ended when devcap ends. */
export class Child {
  readonly process: ChildProcess;
  /** Empty if it is not a pipe. */
  readonly stdout: Readable;
  /** The lines of its stderr that are not blank. */
  readonly said: string[] = [];
  /** The line of its stderr that has no end yet. */
  unfinished = '';
  /** Resolves when it has ended and its pipes have closed. It never rejects. */
  readonly ended: Promise<Ending>;
  /** Lets it outlive devcap. */
  readonly release: () => void;
  private readonly job: WindowsJob | undefined;

  constructor(command: readonly string[], options: ChildOptions = {}) {
    const [program, ...args] = commandLine(command, options);
    this.job = isWindows && !options.endsItself ? new WindowsJob() : undefined;
    // Node's `detached` would take it out of the job that Windows ends with devcap.
    const child = spawn(program, args, { windowsHide: true, ...options, detached: options.detached && !isWindows });
    this.job?.add(child.pid);
    this.process = child;
    // With too many files open there are no streams, and the error follows.
    this.stdout = child.stdout ?? Readable.from([]);
    this.release = options.endsItself ? () => {} : defer(() => child.kill());
    child.stdin?.on('error', () => {});
    const hear = (line: string): void => {
      if (line.trim() !== '' && this.said.push(line) > MOST_LINES) this.said.splice(MOST_LINES / 2, 1);
      options.onStderr?.(line);
    };
    child.stderr?.setEncoding('utf8').on('data', (text: string) => {
      const lines = (this.unfinished + text).split(/\r?\r?\n/);
      this.unfinished = lines.pop()?.slice(-MOST_LINE_LENGTH) ?? '';
      lines.forEach(hear);
    });
    this.ended = new Promise((resolve) => {
      const end = (code: number | null, signal: Signal | null, error?: Error): void => {
        if (this.unfinished) hear(this.unfinished);
        this.release();
        this.job?.release();
        resolve(endingOf(command[0], code, signal, error));
      };
      // A later error is only a signal or a message that could not be sent.
      child.on('error', (error) => child.pid === undefined && end(null, null, error)).on('close', end);
    });
  }

  /** Ends it, without waiting for what it has yet to say. */
  kill(signal?: Signal): void {
    for (const stream of this.process.stdio ?? []) stream?.destroy();
    if (this.process.pid !== undefined) this.process.kill(signal);
    this.job?.close();
  }

  /** The same, by force if need be. `withGroup` also ends what a `detached` one has started, as both do on Windows. */
  terminate(withGroup: boolean): void {
    const { pid, exitCode, signalCode } = this.process;
    if (withGroup && pid !== undefined && (exitCode ?? signalCode) === null) attempt(() => process.kill(-pid));
    setTimeout(() => this.kill('SIGKILL'), TERM_GRACE_MS).unref();
    this.kill();
  }
}

/** The words that run one of dist/*.entry.js. */
export function helperCommand(entry: string, ...nodeFlags: string[]): string[] {
  return executable ? [process.execPath, entry] : [process.execPath, ...nodeFlags, packagePath('dist', entry)];
}

/** Starts one of dist/*.entry.js, in a session of its own. It keeps what its Node may need, such as LD_LIBRARY_PATH. */
export function startHelper(entry: string, args: readonly string[], options: ChildOptions): Child {
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !FOR_THE_MAIN_PROCESS.test(name)));
  return new Child([...helperCommand(entry, NO_DEBUGGER), ...args], { ...options, env, detached: true });
}

export interface RunOptions extends Pick<ChildOptions, 'env' | 'detached'> {
  readonly timeoutMs?: number;
  readonly signal?: AbortSignal;
}

export interface Result extends Ending {
  readonly stdout: string;
  readonly said: readonly string[];
}

/** Runs a program with no input, to its end, and gives what it printed. */
export async function runChild(
  command: readonly string[],
  { timeoutMs, signal, ...options }: RunOptions = {},
): Promise<Result> {
  const child = new Child(command, { ...options, stdio: ['ignore', 'pipe', 'pipe'] });
  let stdout = '';
  child.stdout.setEncoding('utf8').on('data', (text: string) => {
    stdout += text;
  });
  const timer = timeoutMs && setTimeout(() => child.kill('SIGKILL'), timeoutMs);
  const abort = (): void => child.kill();
  if (signal?.aborted) abort();
  signal?.addEventListener('abort', abort);
  const ending = await child.ended;
  clearTimeout(timer);
  signal?.removeEventListener('abort', abort);
  return { ...ending, stdout, said: child.said };
}

/** The same, for a quick question that nothing else could overtake. */
export function runChildSync(
  command: readonly string[],
  { env, timeoutMs, cwd }: RunOptions & { readonly cwd?: string } = {},
): Result {
  const [program, ...args] = commandLine(command, {});
  const settings = { env, cwd, timeout: timeoutMs, encoding: 'utf8', maxBuffer: 1 << 26 } as const;
  const { status, signal, error, stdout, stderr } = spawnSync(program, args, settings);
  // Ctrl-C has reached devcap too, whose listener cannot run before this returns.
  if (signal === 'SIGINT' || status === CONTROL_C_EXIT) endBy('SIGINT');
  const said = (stderr ?? '').split(/\r?\n/).filter((line) => line.trim() !== '');
  return { ...endingOf(command[0], status, signal, error), stdout: stdout ?? '', said };
}
