// Holds the manual to the product: its transcripts, the files that its examples read, its messages and its links.
import { copyFileSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { describe, expect, it } from 'vitest';
import { lacks } from '../support/needs.ts';
import { DEVCAP, ROOT, run } from '../support/run.ts';
import { scratchFolder } from '../support/scratch.ts';

const filesIn = (folder: string, ending: string) =>
  readdirSync(join(ROOT, folder), { recursive: true })
    .filter((name) => name.endsWith(ending))
    .map((name) => join(folder, name));
const textOf = (path: string) => readFileSync(resolve(ROOT, path), 'utf8');

const PAGES = ['README.md', ...filesIn('docs', '.md')];
const EXAMPLES = join(ROOT, 'docs', 'examples');
const BLOCK = /^```(.*)\n([\s\S]*?)^```/gm;
const STEP = /^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)/gm;

const blocksOf = (text: string) => [...text.matchAll(BLOCK)].map(([, kind, body]) => ({ kind, body }));
const stepsOf = (body: string) => [...body.matchAll(STEP)].map(([, command, shown]) => ({ command, shown }));
const proseOf = (page: string) => textOf(page).replace(BLOCK, '');

function linksOf(page: string) {
  return [...proseOf(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].map(([, target, anchor]) => ({
    path: target ? resolve(ROOT, dirname(page), target) : resolve(ROOT, page),
    anchor,
  }));
}

const shippedFor = (page: string) => linksOf(page).flatMap(({ path }) => (dirname(path) === EXAMPLES ? [path] : []));

describe('transcripts', () => {
  /** A transcript that needs a device, or shows real times, is fenced as `console live`, and is not run here. */
  const transcriptOf = (page: string) =>
    blocksOf(textOf(page)).flatMap(({ kind, body }) => (kind === 'console' ? stepsOf(body) : []));
  const linesOf = (text: string) => text.split('\n').map((line) => line.trimEnd());

  for (const page of PAGES.filter((each) => textOf(each).includes('```console\n'))) {
    const steps = transcriptOf(page);
    const needs = steps.some(({ command }) => command.startsWith('editcap ')) ? ['editcap'] : [];
    it.skipIf(lacks(...needs))(`${page} shows what is printed`, async () => {
      const folder = scratchFolder();
      for (const path of shippedFor(page)) copyFileSync(path, join(folder, basename(path)));
      const env = { HOME: folder, PATH: `${dirname(DEVCAP)}:${process.env.PATH}` };
      expect(steps).not.toEqual([]);
      for (const { command, shown } of steps) {
        // A page gives a file's contents with cat.
        if (command.startsWith('cat ')) writeFileSync(join(folder, command.slice('cat '.length)), shown);
        const { stdout } = await run('bash', ['-c', `exec 2>&1; cd "$HOME"; ${command}`], { env });
        const expected = linesOf(shown);
        const abridged = linesOf(stdout).map((line, index) =>
          expected[index]?.endsWith('…') ? `${line.slice(0, expected[index].length - 1)}…` : line,
        );
        expect(abridged, command).toEqual(expected);
      }
    });
  }
});

describe('the files of examples', () => {
  const FILE = /[\w./-]+\.(?:pcap|pcapng|rules|txt|log|img|sh|conf|bin|cast|xml)\b/g;
  /** What stands before the name of a file that a command makes. */
  const MAKES = /(?:(?:^cat|-w|>|--junit|--asciicast) |^editcap .* \S+\.pcap )$/;

  /** The files that a page's examples read before any of them has made it, whether or not a test can run them. */
  function lackedBy(text: string, shipped: string[]) {
    const commands = blocksOf(text).flatMap(({ body }) =>
      body.startsWith('$ ') ? stepsOf(body).map(({ command }) => command) : body.split('\n'),
    );
    const known = new Set(shipped);
    const lacked: string[] = [];
    for (const command of commands) {
      for (const { 0: name, index } of command.matchAll(FILE)) {
        if (MAKES.test(command.slice(0, index))) known.add(name);
        else if (!known.has(name)) lacked.push(name);
      }
    }
    return lacked;
  }

  it('tells a file that is lacking from one that is made or shipped', () => {
    const page = '```sh\ndevcap filter -r a.pcap -w b.pcap\ndevcap check c.rules b.pcap\n```';
    expect(lackedBy(page, ['c.rules'])).toEqual(['a.pcap']);
  });

  it.each(PAGES.filter((page) => page !== 'docs/architecture.md'))('%s reads only what its reader has', (page) => {
    const shipped = shippedFor(page).map((path) => basename(path));
    expect(lackedBy(textOf(page), shipped)).toEqual([]);
  });

  it('ships no file that no page uses', () => {
    const shipped = readdirSync(EXAMPLES).map((name) => join(EXAMPLES, name));
    expect(new Set(PAGES.flatMap(shippedFor))).toEqual(new Set(shipped));
  });
});

it('quotes only messages that the source has in its troubleshooting page', () => {
  const source = filesIn('src', '.ts').map(textOf).join('\n');
  const quoted = [...textOf('docs/guides/troubleshooting.md').matchAll(/^\| `([^`]+)` +\|/gm)];
  const pieces = quoted.flatMap(([, message]) => message.split('…').map((piece) => piece.trim()));
  expect(quoted.length).toBeGreaterThan(10);
  expect(pieces.filter((piece) => !source.includes(piece))).toEqual([]);
});

describe('links', () => {
  /** A heading's anchor, as GitHub makes it. */
  const anchorsOf = (page: string) =>
    [...proseOf(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
      heading
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );

  it.each(PAGES)('%s links to files and headings that exist', (page) => {
    const broken = linksOf(page).filter(
      ({ path, anchor }) => !existsSync(path) || (anchor !== undefined && !anchorsOf(path).includes(anchor)),
    );
    expect(broken).toEqual([]);
  });

  it('lead from the README to every page', () => {
    const reached = new Set([join(ROOT, 'README.md')]);
    for (const page of reached) for (const { path } of linksOf(page)) if (path.endsWith('.md')) reached.add(path);
    expect(PAGES.filter((page) => !reached.has(join(ROOT, page)))).toEqual([]);
  });
});
