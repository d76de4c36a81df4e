// npm run fuzz -- [TARGET…] [--runs N] [--folder DIR] [--trace FILE] [--root DIR] [--blind]
// Runs libFuzzer, through Jazzer.js, on each of targets/.
import { spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { build } from 'esbuild';
import { ROOT } from '../support/run.ts';
import { SEEDS } from './seeds.ts';

const MAX_BYTES: Record<string, number> = {
  rules: 80,
  patterns: 40,
  filters: 100,
  scripts: 80,
  files: 1024,
  decoders: 2048,
};

/** To suggest a field for a wrong name, or to reach a pattern's limit, would take a thousand times the parsing. */
const SHORT_CUTS: [file: RegExp, from: RegExp, to: string][] = [
  [/suggest\.ts$/, /(function closest.*)/, '$1 return undefined;'],
  [/field-names\.ts$/, /(function likelyField.*)/, '$1 return undefined;'],
  [/regex\.ts$/, /(MAX_STEPS =) [\d_]+/, '$1 20_000'],
];
const withShortCuts = {
  name: 'short-cuts',
  setup(bundler) {
    for (const [filter, from, to] of SHORT_CUTS) {
      bundler.onLoad({ filter }, ({ path }) => ({
        contents: readFileSync(path, 'utf8').replace(from, to),
        loader: 'ts',
      }));
    }
  },
};

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    runs: { type: 'string', default: '100000' },
    folder: { type: 'string', default: join(ROOT, '.fuzz') },
    // Mutates the corpus without following coverage, which is many times as fast.
    blind: { type: 'boolean' },
    root: { type: 'string' },
    trace: { type: 'string', multiple: true, default: [] },
  },
});
const unknown = positionals.find((name) => !Object.hasOwn(SEEDS, name));
if (unknown) throw new Error(`there is no target ${unknown}; there are ${Object.keys(SEEDS).join(', ')}`);

// Jazzer.js is built for glibc 2.38. An older system borrows that of a Debian root, as `npm run test:wireshark` makes.
const libraries = values.root && resolve(values.root, 'usr/lib/x86_64-linux-gnu');
const loader = libraries ? [join(libraries, 'ld-linux-x86-64.so.2'), '--library-path', libraries] : [];
const [program, ...jazzer] = [...loader, process.execPath, join(ROOT, 'node_modules/.bin/jazzer')];
const [, minor] = process.report.getReport().header.glibcVersionRuntime?.split('.') ?? [];
if (!libraries && Number(minor) < 38)
  throw new Error('Jazzer.js needs glibc 2.38; name a newer Debian root with --root');

for (const name of positionals.length > 0 ? positionals : Object.keys(SEEDS)) {
  // The corpus stays, so that the next run goes on from it. A finding is saved beside it.
  const [corpus, target] = [resolve(values.folder, name), resolve(values.folder, `${name}.cjs`)];
  mkdirSync(corpus, { recursive: true });
  const seeds = await SEEDS[name](values.trace.map((path) => readFileSync(path)));
  for (const [index, seed] of seeds.entries()) writeFileSync(join(corpus, `seed-${index}`), seed);
  await build({
    entryPoints: [join(ROOT, 'test/fuzz/targets', `${name}.ts`)],
    outfile: target,
    bundle: true,
    platform: 'node',
    external: ['koffi'],
    banner: { js: `require(${JSON.stringify(join(ROOT, 'test/fuzz/hooks.cjs'))});` },
    plugins: [withShortCuts],
    define: { 'import.meta.url': JSON.stringify(join(ROOT, 'package.json')) },
  });
  const engine = [
    `-runs=${values.runs}`,
    `-max_len=${MAX_BYTES[name] ?? 160}`,
    `-artifact_prefix=${corpus}-`,
    '-keep_seed=1',
    '-verbosity=0',
    '-print_final_stats=1',
  ];
  const options = [
    '--timeout=60000',
    '--disableBugDetectors=.*',
    `--includes=${target}`,

    ...(values.blind ? ['--dryRun'] : []),
    ...(name === 'files' ? [] : ['--sync']),
  ];
  console.log(`== ${name}`);
  const { status } = spawnSync(program, [...jazzer, target, corpus, ...options, '--', ...engine], {
    stdio: 'inherit',
    cwd: values.folder,
  });
  if (status !== 0) process.exitCode = 1;
}
