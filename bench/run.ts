// `npm run bench [NAME] [ARGUMENTS]`. Without a name it runs all that need no privilege; a trace goes to `filter`.
import { spawnSync } from 'node:child_process';
import { cpus } from 'node:os';
import { packagePath } from '../src/support/package.ts';

const DEFAULT_BENCHMARKS = ['filter', 'discovery', 'emulation', 'writing'];
const BENCHMARKS = [...DEFAULT_BENCHMARKS, 'veth', 'serial', 'serial-emu', 'tty', 'dev', 'dev-replay', 'fuse', 'ssh'];

const words = process.argv.slice(2);
const runs: [string, string[]][] = BENCHMARKS.includes(words[0])
  ? [[words[0], words.slice(1)]]
  : DEFAULT_BENCHMARKS.map((name) => [name, name === 'filter' ? words : []]);

console.log(`${cpus().length} cores, ${cpus()[0]?.model}, Node ${process.versions.node}`);
for (const [name, args] of runs) {
  // npm moves to the package's folder, but a path in the arguments is relative to where the user is.
  const options = { stdio: 'inherit', cwd: process.env.INIT_CWD } as const;
  const { status } = spawnSync(
    process.execPath,
    [...process.execArgv, packagePath('bench', `${name}.ts`), ...args],
    options,
  );
  if (status !== 0) process.exitCode = 1;
}
