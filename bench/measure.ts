// What every benchmark shares: whole processes timed side by side, and a table of ratios.
import { type SpawnOptions, spawn } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { packagePath } from '../src/support/package.ts';

// This slows Node's start, which would flatter a ratio to `node -e 0`.
delete process.env.NODE_EXTRA_CA_CERTS;

// No run may be handed to tshark.
process.env.DEVCAP_ENGINE = 'devcap';

export const DEVCAP = packagePath('extcap', 'devcap');

/** A folder that is removed at exit. */
export const scratch = mkdtempSync(join(tmpdir(), 'devcap-bench-'));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));

/** A program and its arguments. */
export type CommandLine = readonly string[];

export interface Measurement {
  readonly seconds: number;
  /** User and system time, with that of the children that it waited for. */
  readonly cpuSeconds: number;
  readonly peakMegabytes: number;
  readonly stdout: string;
  readonly stderr: string;
}

export interface Running {
  readonly result: Promise<Measurement>;
  /** What it has written to stderr so far. */
  stderr(): string;
  /** Signals the measured program. */
  kill(signal: NodeJS.Signals): void;
}

let started = 0;

/** Starts a program under GNU time. The result is rejected unless it exits with one of `codes`. */
export function startMeasured(
  command: CommandLine,
  options: SpawnOptions = {},
  codes: readonly number[] = [0],
): Running {
  const report = join(scratch, `time-${started++}`);
  const began = performance.now();
  const args = ['--quiet', '-f', '%U %S %M', '-o', report, ...command];
  const child = spawn('/usr/bin/time', args, { stdio: ['ignore', 'pipe', 'pipe'], ...options });
  let [stdout, stderr] = ['', ''];
  child.stdout?.on('data', (chunk: Buffer) => {
    stdout += chunk;
  });
  child.stderr?.on('data', (chunk: Buffer) => {
    stderr += chunk;
  });
  const result = new Promise<Measurement>((resolve, reject) => {
    child.on('error', () => reject(new Error("benchmarks need GNU time; install Debian's package time")));
    child.on('close', (code) => {
      const seconds = (performance.now() - began) / 1000;
      if (code === null || !codes.includes(code))
        return reject(new Error(`${command.join(' ')}: exit ${code}\n${stderr}`));
      const [user, system, kilobytes] = readFileSync(report, 'utf8').split(' ').map(Number);
      resolve({ seconds, cpuSeconds: user + system, peakMegabytes: (kilobytes * 1024) / 1e6, stdout, stderr });
    });
  });
  const measuredPid = (): number =>
    Number.parseInt(readFileSync(`/proc/${child.pid}/task/${child.pid}/children`, 'utf8'), 10);
  return { result, stderr: () => stderr, kill: (signal) => process.kill(measuredPid(), signal) };
}

export function measure(...args: Parameters<typeof startMeasured>): Promise<Measurement> {
  return startMeasured(...args).result;
}

export function median<T>(items: readonly T[], value: (item: T) => number): T {
  return items.toSorted((a, b) => value(a) - value(b))[items.length >> 1];
}

/** Runs the commands in turn, `rounds` times, so that they meet the same load, and gives each one's median run. */
export async function sideBySide(
  commands: readonly CommandLine[],
  rounds: number,
  ...rest: [SpawnOptions?, number[]?]
): Promise<Measurement[]> {
  const runs: Measurement[][] = commands.map(() => []);
  for (let round = 0; round < rounds; round++) {
    for (const [index, command] of commands.entries()) runs[index].push(await measure(command, ...rest));
  }
  return runs.map((each) => median(each, (run) => run.seconds));
}

export function verdict(met: boolean): string {
  return met ? 'met' : 'MISSED';
}

/** Prints a Markdown table. */
export function printTable(title: string, header: readonly string[], rows: readonly (readonly string[])[]): void {
  const widths = header.map((cell, column) => Math.max(cell.length, ...rows.map((row) => row[column].length)));
  const line = (cells: readonly string[]): string =>
    `| ${cells.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`;
  console.log(
    ['', title, '', line(header), line(widths.map((width) => '-'.repeat(width))), ...rows.map(line)].join('\n'),
  );
}
