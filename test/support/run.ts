import { type SpawnOptions, spawn } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const DEVCAP = `${ROOT}extcap/devcap`;

export interface Result {
  code: number | null;
  signal: NodeJS.Signals | null;
  stdout: string;
  stderr: string;
  bytes: Buffer;
}

/** Starts a program, and collects its output. `stdout()` and `stderr()` give what has come so far. */
export function start(command: string, args: string[], options: SpawnOptions & { input?: string | Uint8Array } = {}) {
  const stdin = options.input === undefined ? 'ignore' : 'pipe';
  const child = spawn(command, args, {
    stdio: [stdin, 'pipe', 'pipe'],
    timeout: 110_000,
    killSignal: 'SIGKILL',
    ...options,
  });
  const [out, err]: Buffer[][] = [[], []];
  child.stdout?.on('data', (chunk) => out.push(chunk));
  child.stderr?.on('data', (chunk) => err.push(chunk));
  if (options.input !== undefined) child.stdin?.on('error', () => {}).end(options.input);
  const [stdout, stderr] = [out, err].map((chunks) => () => Buffer.concat(chunks).toString());
  const done = new Promise<Result>((resolve, reject) => {
    child.on('error', reject);
    child.on('close', (code, signal) =>
      resolve({ code, signal, stdout: stdout(), stderr: stderr(), bytes: Buffer.concat(out) }),
    );
  });
  return { child, done, stdout, stderr };
}

export const run = (...args: Parameters<typeof start>) => start(...args).done;

/** Runs a program that must succeed, and gives its stdout. */
export async function output(...args: Parameters<typeof start>) {
  const { code, stdout, stderr } = await run(...args);
  if (code !== 0) throw new Error(`${args[0]} ${args[1].join(' ')}: exit ${code}\n${stderr}`);
  return stdout;
}

/** Runs the built checkout. */
export const devcap = (...args: string[]) => run(DEVCAP, args);

/** Tab-separated output as rows of cells. */
export const rows = (text: string) =>
  text
    .split('\n')
    .slice(0, -1)
    .map((line) => line.split('\t'));

export const fieldArgs = (fields: string[]) => ['-T', 'fields', ...fields.flatMap((field) => ['-e', field])];

export async function devcapFields(trace: string, fields: string[], filter?: string) {
  return rows(await output(DEVCAP, ['filter', '-r', trace, ...(filter ? ['-Y', filter] : []), ...fieldArgs(fields)]));
}

/** Waits until a condition holds. */
export async function until(condition: () => unknown, what = String(condition)) {
  for (const deadline = Date.now() + 60_000; !(await condition()); await sleep(20)) {
    if (Date.now() > deadline) throw new Error(`timed out waiting for ${what}`);
  }
}
