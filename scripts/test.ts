// `npm test` and `npm run test:lab`: installs what the tests need, builds, runs them, and accounts for every skip.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, relative } from 'node:path';
import { packagePath } from '../src/support/package.ts';
import { contentLines } from '../src/support/text-file.ts';
import { installPackages } from './debian-packages.ts';

interface Report {
  readonly testResults: readonly {
    readonly name: string;
    readonly assertionResults: readonly { readonly status: string }[];
  }[];
}

const linesOf = (path: string): string[] => contentLines(readFileSync(path, 'utf8')).map((line) => line.text);

function succeeds(program: string, args: string[], env: NodeJS.ProcessEnv = {}): boolean {
  return (
    spawnSync(program, args, { cwd: packagePath(), stdio: 'inherit', env: { ...process.env, ...env } }).status === 0
  );
}

function runTests(folder: string): boolean {
  const [reportPath, missingPath] = [join(folder, 'report.json'), join(folder, 'missing')];
  writeFileSync(reportPath, '{"testResults": []}');
  writeFileSync(missingPath, '');
  const reporters = ['--reporter=default', '--reporter=json', `--outputFile.json=${reportPath}`];
  const ranWell = succeeds('npx', ['vitest', 'run', ...reporters, ...process.argv.slice(2)], {
    DEVCAP_TEST_MISSING: missingPath,
  });

  let [passed, failed, skipped] = [0, 0, 0];
  for (const { name, assertionResults } of (JSON.parse(readFileSync(reportPath, 'utf8')) as Report).testResults) {
    const count = (status: string): number => assertionResults.filter((result) => result.status === status).length;
    const left = assertionResults.length - count('passed') - count('failed');
    if (left > 0) console.log(`Skipped ${left} in ${relative(packagePath(), name)}`);
    [passed, failed, skipped] = [passed + count('passed'), failed + count('failed'), skipped + left];
  }
  const missing = [...new Set(linesOf(missingPath))];
  if (missing.length > 0) console.log(`Those tests need what this machine or user lacks: ${missing.join(', ')}`);
  // A file that does not load, or an error outside any test, fails the run but no test.
  if (!ranWell && failed === 0) failed = 1;
  if (process.env.CI) [failed, skipped] = [failed + skipped, 0];
  console.log(`${passed} passed, ${failed} failed${skipped > 0 ? `, ${skipped} skipped` : ''}`);
  return failed === 0;
}

const suites = process.env.DEVCAP_TEST_SUITE === 'lab' ? ['test', 'test/lab'] : ['test'];
installPackages(suites.flatMap((suite) => linesOf(packagePath(suite, 'debian-packages.txt'))));
const folder = mkdtempSync(join(tmpdir(), 'devcap-report-'));
try {
  process.exitCode = succeeds('npm', ['run', '--silent', 'build']) && runTests(folder) ? 0 : 1;
} finally {
  rmSync(folder, { recursive: true });
}
