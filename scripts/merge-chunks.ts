// esbuild makes a chunk for each set of `import()`s that share some code, so a run would load well over a hundred, and
// the joints between them would cost as much as their code. This joins the chunks that are loaded together anyway.
import { basename } from 'node:path';
import { type BuildOptions, build, type Plugin } from 'esbuild';

/** The text of each, by its name without `.js`. */
export type Chunks = ReadonlyMap<string, string>;

const IMPORT = /^(?:import|import \{[^}]*\} from) "\.\/([^"]+)\.js";$/gm;

/** Any code may want a little of the lowest layers, and must not get the filter with it. esbuild names each module. */
const ABOVE_BASICS = /^\/\/ src\/(?!support|lifetime|linux)/m;

/** Any other is what an `import()` names, and nothing imports it statically. */
const isShared = (name: string): boolean => name.startsWith('chunk-');

/** `runs` holds the chunks that each typical run has loaded. Those that the very same runs have loaded become one. */
export async function mergeChunks(
  chunks: Chunks,
  runs: readonly ReadonlySet<string>[],
  options: BuildOptions,
): Promise<Chunks> {
  const loaded = [...new Set(runs.flatMap((run) => [...run]))].filter(isShared);
  const isBasic = (name: string): boolean => !ABOVE_BASICS.test(chunks.get(name) ?? '');
  const fellowsOf = (name: string): string[] =>
    loaded.filter((other) => isBasic(name) === isBasic(other) && runs.every((run) => run.has(name) === run.has(other)));
  const importsOf = (text: string): string[] => [...text.matchAll(IMPORT)].map(([, name]) => name);
  const needs = new Map([...chunks].map(([name, text]) => [name, importsOf(text)]));
  for (const name of loaded) needs.get(name)?.push(...fellowsOf(name));

  /** esbuild joins what the same entries reach, so an entry that needs one chunk is made to import all its fellows. */
  function widened(entry: string): string {
    const reached = new Set(needs.get(entry));
    // A set's iterator also visits what is added meanwhile.
    for (const name of reached) for (const each of needs.get(name) ?? []) reached.add(each);
    return [chunks.get(entry), ...[...reached].map((name) => `import "./${name}.js";`)].join('\n');
  }

  const fromMemory: Plugin = {
    name: 'chunks',
    setup({ onResolve, onLoad }) {
      onResolve({ filter: /^\.\// }, ({ path }) => ({ path: basename(path, '.js'), namespace: 'chunks' }));
      onResolve({ filter: /./ }, () => ({ external: true }));
      onLoad({ filter: /./ }, ({ path }) => ({ contents: isShared(path) ? chunks.get(path) : widened(path) }));
    },
  };
  const { outputFiles } = await build({ ...options, entryPoints: ['./main.js'], plugins: [fromMemory], write: false });
  return chunksOf(outputFiles);
}

export function chunksOf(files: readonly { path: string; text: string }[]): Chunks {
  return new Map(files.map(({ path, text }) => [basename(path, '.js'), text]));
}
