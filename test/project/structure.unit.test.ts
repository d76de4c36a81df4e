import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { expect, it } from 'vitest';
import { referencePages } from '../../scripts/reference.ts';
import { ROOT } from '../support/run.ts';

/** From the top down, as in docs/architecture.md. */
const LAYERS = [
  'start',
  'cli',
  'extcap',
  'capture',
  'library',
  'check',
  'replay',
  'handoff',
  'offline',
  'statistics',
  'sources',
  'tracer',
  'print',
  'filter',
  'dissection',
  'protocols',
  'output',
  'capfile',
  'linux',
  'lifetime',
  'support',
];

const filesIn = (folder: string, ending: string) =>
  readdirSync(join(ROOT, folder), { recursive: true })
    .filter((name) => name.endsWith(ending))
    .map((name) => join(ROOT, folder, name));

const imports = filesIn('src', '.ts').flatMap((file) =>
  [...readFileSync(file, 'utf8').matchAll(/(?:from |import\()'([^']+)'/g)].map(([, target]) => ({ file, target })),
);
const layerOf = (path: string) => LAYERS.indexOf(relative(join(ROOT, 'src'), path).split('/')[0]);

it('has imports that point down', () => {
  const local = imports.filter(({ target }) => target.startsWith('.'));
  expect(local.length).toBeGreaterThan(100);
  expect(local.filter(({ file, target }) => layerOf(join(dirname(file), target)) < layerOf(file))).toEqual([]);
});

it('has no circle of imports, not even of types', () => {
  let left = imports
    .filter(({ target }) => target.startsWith('.'))
    .map(({ file, target }) => [file, join(dirname(file), target)].map((path) => relative(ROOT, path)));
  // An import is on no circle if its file is not imported, or its target imports nothing.
  for (let before = 0; before !== left.length; ) {
    before = left.length;
    const [importers, imported] = [0, 1].map((end) => new Set(left.map((each) => each[end])));
    left = left.filter(([file, target]) => imported.has(file) && importers.has(target));
  }
  expect(left).toEqual([]);
});

it('has no two sibling folders that import each other', () => {
  const edges = new Set<string>();
  for (const { file, target } of imports.filter(({ target }) => target.startsWith('.'))) {
    const [from, to] = [dirname(file), dirname(join(dirname(file), target))].map((path) =>
      relative(ROOT, path).split('/'),
    );
    const fork = from.findIndex((name, depth) => name !== to[depth]);
    if (fork >= 0 && fork < to.length)
      edges.add([from, to].map((path) => path.slice(0, fork + 1).join('/')).join(' > '));
  }
  expect(edges.size).toBeGreaterThan(100);
  expect([...edges].filter((edge) => edges.has(edge.split(' > ').reverse().join(' > ')))).toEqual([]);
});

it('has no unit test that mocks a module, since they share the loaded ones', () => {
  const mocking = filesIn('test', '.unit.test.ts').filter((file) =>
    /vi\.(do)?mock\(/i.test(readFileSync(file, 'utf8')),
  );
  expect(mocking).toEqual([]);
});

it('calls libc from src/linux alone, and Windows only for its jobs', () => {
  const callers = filesIn('src', '.ts').filter((file) =>
    /\b(libcFunction|ioctl)[<(]|koffi\(\)\./.test(readFileSync(file, 'utf8')),
  );
  expect(callers.filter((file) => LAYERS[layerOf(file)] !== 'linux').map((file) => relative(ROOT, file))).toEqual([
    'src/lifetime/windows-job.ts',
    'src/support/koffi.ts',
  ]);
});

it.each([
  ['signals', /process\.(on|once|off|prependListener)\((?!'(exit|message|disconnect|uncaughtException)')/],
  ['children', /node:child_process/],
  ['scratch files', /\b(mkdtemp|tmpdir)/],
  ['the clock', /Date\.now|new Date\(\)|performance\.now|hrtime/],
])('leaves %s to src/lifetime', (_, use) => {
  const users = filesIn('src', '.ts').filter((file) => use.test(readFileSync(file, 'utf8')));
  expect(new Set(users.map((file) => LAYERS[layerOf(file)]))).toEqual(new Set(['lifetime']));
});

it.each(Object.entries(referencePages()))('has a current docs/%s (npm run docs)', (name, text) => {
  expect(readFileSync(join(ROOT, 'docs', 'reference', name), 'utf8') === text).toBe(true);
});
