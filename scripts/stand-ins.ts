// Lets the command load only the protocols that a run meets. In its bundle, the registry holds a stand-in for each, with
// what the planner and the catalogue ask of every protocol. Reading any other member loads the protocol's module, which
// fills in the stand-in, and exports that in place of its own object. So a protocol is still one object to all who see it.
import { readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Plugin } from 'esbuild';
import { stemsOf } from '../src/dissection/catalogue.ts';
import type { Protocol } from '../src/protocols/kit/protocol.ts';
import { PROTOCOLS } from '../src/protocols/registry.ts';
import { packagePath } from '../src/support/package.ts';

const REGISTRY = packagePath('src', 'protocols', 'registry.ts');
const FILLING = '?filling';

/** These must be plain data. */
const KNOWN_AHEAD: readonly string[] = [
  'name',
  'title',
  'claims',
  'leastBytes',
  'guessesIn',
  'carries',
  'conceals',
  'quotes',
  'unlisted',
  'defersToTshark',
  'hasLazyFields',
] satisfies (keyof Protocol)[];

interface Export {
  readonly path: string;
  readonly name: string;
  readonly id: number;
}

/** Where each protocol comes from, in the registry's order. */
async function findExports(): Promise<Export[]> {
  const found: Export[] = [];
  for (const [, target] of readFileSync(REGISTRY, 'utf8').matchAll(/ from '(.+)';/g)) {
    const path = resolve(dirname(REGISTRY), target);
    for (const [name, value] of Object.entries<Protocol>(await import(pathToFileURL(path).href))) {
      const id = PROTOCOLS.indexOf(value);
      if (id >= 0 && name !== 'default') found[id] = { path, name, id };
    }
  }
  const stray = PROTOCOLS.find((_, id) => !found[id]);
  if (stray) throw new Error(`the protocol ${stray.name} must be a named export of a file that the registry imports`);
  return found;
}

/** parts.ts makes `loadNow(import(…))` synchronous. */
function standIn({ path, id }: Export): string {
  const protocol = PROTOCOLS[id];
  const members = Object.keys(protocol).map((key) =>
    KNOWN_AHEAD.includes(key)
      ? `${key}: ${JSON.stringify(protocol[key as keyof Protocol])}`
      : `get ${key}() { loadNow(import(${JSON.stringify(path)})); return this.${key}; }`,
  );
  return `{ stems: ${JSON.stringify(stemsOf(protocol))}, ${members.join(', ')} }`;
}

function filling(path: string, exports: readonly Export[]): string {
  const fill = ({ name, id }: Export): string =>
    `export const ${name} = Object.defineProperties(PROTOCOLS[${id}], Object.getOwnPropertyDescriptors(own.${name}));`;
  return [
    `import { PROTOCOLS } from ${JSON.stringify(REGISTRY)};`,
    `import * as own from ${JSON.stringify(path)};`,
    `export * from ${JSON.stringify(path)};`,
    ...exports.map(fill),
  ].join('\n');
}

export async function standIns(): Promise<Plugin> {
  const exports = await findExports();
  const exportsOf = (path: string): Export[] => exports.filter((each) => each.path === path);
  return {
    name: 'stand-ins',
    setup(build) {
      build.onResolve({ filter: /\.ts$/ }, ({ path: target, resolveDir, importer }) => {
        const path = resolve(resolveDir, target);
        // A filling names it by its whole path.
        if (path === REGISTRY && target !== REGISTRY && importer.startsWith(dirname(REGISTRY))) {
          return {
            errors: [{ text: 'a protocol cannot import the registry; its decoder has its number in `plan.id`' }],
          };
        }
        const isFilled = exportsOf(path).length > 0 && !importer.startsWith(path);
        return isFilled ? { path, suffix: FILLING } : undefined;
      });
      build.onLoad({ filter: /\.ts$/ }, ({ path, suffix }) => {
        if (suffix === FILLING) return { contents: filling(path, exportsOf(path)) };
        if (path === REGISTRY) return { contents: `export const PROTOCOLS = [${exports.map(standIn)}];` };
        return undefined;
      });
    },
  };
}
