// Runs `devcap capture` as a child, since a capture owns its process's signals.

import type { Socket } from 'node:net';
import { resolve } from 'node:path';
import { Child, type Ending, helperCommand } from '../lifetime/children.ts';
import { NO_DEBUGGER } from '../lifetime/start.ts';
import { statOf } from '../linux/system-files.ts';
import { CALLER_TRACE_FD, CALLER_VARIABLE, type News, STOP_GRACE_MS } from '../support/caller.ts';
import { attempt, DevcapError, ExitCode, FaultError, UsageError } from '../support/errors.ts';
import { printable } from '../support/printable.ts';
import { isWindows } from '../support/windows.ts';
import { type AnyOptions, type CaptureOptions, captureWords, type SourceName } from './capture-options.ts';
import { Trace } from './trace.ts';

/** A daemon that the command has left behind may hold its output open for ever. */
const LAST_OUTPUT_MS = 1000;
const QUOTED_LINES = 20;

/** A capture that is running, or has ended. */
export interface Capture {
  /** Where a program finds the device: the path of `link`, or the URL of `listen`. Without either it throws. */
  readonly port: string;
  /** devcap's warnings so far. */
  readonly warnings: readonly string[];
  /** What the command has printed so far. */
  readonly stdout: string;
  readonly stderr: string;
  /** Set once it has ended. A command that `stop` has ended counts as 0. */
  readonly exitCode: number | undefined;
  /** Gives the trace when the command, the scenario or a limit has ended the capture. It rejects if that failed. */
  wait(): Promise<Trace>;
  /** Ends the capture and its command, and then does the same. */
  stop(): Promise<Trace>;
  /** Stops it. It throws unless the capture succeeded, or `stop` or `wait` has told of the failure. */
  [Symbol.asyncDispose](): Promise<void>;
}

function errorOf({ text, exitCode }: Extract<News, { kind: 'error' }>): DevcapError {
  if (exitCode === ExitCode.usage) return new UsageError(text);
  return exitCode === ExitCode.fault ? new FaultError(text) : new DevcapError(text, exitCode);
}

class ChildCapture implements Capture {
  readonly warnings: string[] = [];
  stdout = '';
  stderr = '';
  exitCode: number | undefined;
  /** Gives false if it ends first. */
  readonly running: Promise<boolean>;
  private readonly child: Child;
  private readonly chunks: Buffer[] = [];
  private offered: string | undefined;
  private failure: DevcapError | undefined;
  private deadline: NodeJS.Timeout | undefined;
  private result: Promise<Trace> | undefined;

  constructor(
    private readonly source: string,
    private readonly options: AnyOptions,
  ) {
    const { cwd, env, signal } = options;
    this.child = new Child([...helperCommand('devcap.cjs', NO_DEBUGGER), ...captureWords(source, options)], {
      cwd,
      env: { ...process.env, ...env, [CALLER_VARIABLE]: '1' },
      stdio: ['ignore', 'pipe', 'pipe', 'ipc', 'pipe'],
      detached: true,
      endsItself: true,
    });
    const { process: child, ended } = this.child;
    for (const name of ['stdout', 'stderr'] as const)
      child[name]?.setEncoding('utf8').on('data', (text: string) => {
        this[name] += text;
      });
    child.stdio?.[CALLER_TRACE_FD]?.on('data', (chunk: Buffer) => this.chunks.push(chunk));
    child.on('exit', () => {
      this.killGroup();
      this.setDeadline(LAST_OUTPUT_MS, () => setImmediate(() => this.child.kill()));
    });
    const abort = (): void => this.askToStop();
    signal?.addEventListener('abort', abort);
    this.running = new Promise((settle) => {
      child.on('message', (news: News) => (news.kind === 'running' ? settle(true) : this.hear(news)));
      void ended.then(({ code }) => {
        clearTimeout(this.deadline);
        signal?.removeEventListener('abort', abort);
        this.exitCode = code ?? ExitCode.fault;
        settle(false);
      });
    });
  }

  get port(): string {
    const port = this.offered ?? (this.options.link && this.pathOf(this.options.link));
    if (port) return port;
    throw new UsageError(`this capture of ${this.source} offers no port; give it link or listen`);
  }

  wait(): Promise<Trace> {
    this.hold('ref');
    this.result ??= this.child.ended.then((ending) => this.conclude(ending));
    return this.result;
  }

  stop(): Promise<Trace> {
    this.askToStop();
    return this.wait();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    const isTold = this.result !== undefined;
    await this.stop().catch((error: unknown) => (isTold ? undefined : Promise.reject(error)));
  }

  /** A capture that nobody waits for does not keep its caller alive. */
  hold(how: 'ref' | 'unref'): void {
    const { process: child } = this.child;
    for (const handle of [child, child.channel, ...((child.stdio ?? []) as (Socket | null)[])]) handle?.[how]();
  }

  private pathOf(path: string): string {
    return resolve(this.options.cwd ?? '', path);
  }

  private hear(news: Exclude<News, { kind: 'running' }>): void {
    if (news.kind === 'error') this.failure ??= errorOf(news);
    else if (news.kind === 'port') this.offered = news.text;
    else if (news.kind === 'warning') this.warnings.push(news.text);
    else console.error(`devcap: ${news.text}`);
  }

  private setDeadline(milliseconds: number, act: () => void): void {
    clearTimeout(this.deadline);
    this.deadline = setTimeout(act, milliseconds).unref();
  }

  private askToStop(): void {
    if (this.deadline || this.exitCode !== undefined) return;
    this.child.process.send?.('stop', () => {});
    this.setDeadline(STOP_GRACE_MS, () => {
      const seconds = STOP_GRACE_MS / 1000;
      this.failure ??= new FaultError(
        `${this.source} or its command ran on for ${seconds} s after SIGTERM, and was killed`,
      );
      this.killGroup();
    });
  }

  /** On Windows, devcap's children end with it. */
  private killGroup(): void {
    const { pid } = this.child.process;
    if (isWindows) this.child.process.kill();
    else if (pid !== undefined) attempt(() => process.kill(-pid, 'SIGKILL'));
  }

  private conclude({ code, failure, text }: Ending): Trace {
    const { source, options } = this;
    if (this.failure) throw this.failure;
    if (failure) throw new FaultError(`cannot start devcap in ${printable(this.pathOf(''))}: ${failure}`);
    const said = [...this.warnings, ...this.child.said.slice(-QUOTED_LINES).map((line) => printable(line))];
    const message = [`the capture of ${source} failed: ${text}`, ...said].join('\n');
    if (code === null || (code === ExitCode.fault && options.command === undefined)) throw new FaultError(message);
    if (code !== ExitCode.done && options.reject !== false) throw new DevcapError(message, code);
    for (const warning of this.warnings) (options.onWarning ?? process.emitWarning)(warning);
    const { write = '-' } = options;
    return new Trace(write === '-' ? Buffer.concat(this.chunks.splice(0)) : this.pathOf(write), options);
  }
}

/** Starts `devcap capture SOURCE`, and resolves once it is running. Bad options reject with a UsageError. */
export async function startCapture<Name extends SourceName>(
  source: Name,
  options?: CaptureOptions<Name>,
): Promise<Capture> {
  const given: AnyOptions = options ?? {};
  given.signal?.throwIfAborted();
  // Bad rules for decoding are refused now, not when the trace is due.
  void new Trace(new Uint8Array(0), given);
  if (given.cwd !== undefined && !statOf(given.cwd)?.isDirectory())
    throw new UsageError(`cwd is ${printable(given.cwd)}, which is not a folder`);
  const capture = new ChildCapture(source, given);
  if (await capture.running) {
    capture.hold('unref');
    return capture;
  }
  given.signal?.throwIfAborted();
  await capture.wait();
  throw new FaultError(`the capture of ${source} ended before it had begun`);
}
