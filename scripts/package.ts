// `npm run package [TARGET…]`: writes each executable into release/, with its licences and checksum.

import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { createRequire, isBuiltin } from 'node:module';
import { basename, dirname, join, sep } from 'node:path';
import { build } from 'esbuild';
import { runChildSync } from '../src/lifetime/children.ts';
import { makeExecutable, shortDigest } from '../src/lifetime/make-executable.ts';
import { scratchPath } from '../src/lifetime/scratch.ts';
import { begin } from '../src/lifetime/start.ts';
import { parseChoice } from '../src/sources/kit/options/values.ts';
import { FaultError, UsageError } from '../src/support/errors.ts';
import { addonPath } from '../src/support/koffi.ts';
import { packagePath } from '../src/support/package.ts';
import { sha256 } from '../src/support/sha256.ts';
import { reportError } from '../src/support/stderr.ts';
import { bundledLicences, LICENCE_RULE, licenceOf } from './licences.ts';

const TARGETS = ['linux-x64', 'linux-arm64', 'win-x64', 'macos-arm64', 'macos-x64'];
const PLATFORMS: Readonly<Record<string, string>> = { linux: 'linux', win: 'win32', macos: 'darwin' };
const RELEASE = process.env.DEVCAP_RELEASE_FOLDER ?? packagePath('release');
/** What only npm's users need: the library, its types and the man page. */
const LEFT_OUT = /^dist\/(index\.js|types\/.*|devcap\.1|executable\.cjs|licences\.txt)$/;
/** koffi is only its addon, and postject makes executables. */
const NOT_BUNDLED = ['koffi', 'postject'];

interface Target {
  readonly name: string;
  readonly platform: string;
  readonly arch: string;
}

function targetOf(name: string): Target {
  const [system, arch] = name.split('-');
  return { name, platform: PLATFORMS[system], arch };
}

const isThisSystem = ({ platform, arch }: Target): boolean => platform === process.platform && arch === process.arch;
/** A Mac runs only what is signed, and codesign runs only there. */
const canMake = (target: Target): boolean => target.platform !== 'darwin' || isThisSystem(target);

function run(program: string, ...args: string[]): void {
  const { code, said, text } = runChildSync([program, ...args]);
  if (code !== 0) throw new FaultError([`${[program, ...args].join(' ')} failed: ${text}`, ...said].join('\n'));
}

const npm = (folder: string, ...args: string[]): void =>
  run(process.execPath, `${process.env.npm_execpath}`, ...args, '--ignore-scripts', '--loglevel=error', '-C', folder);

function filesIn(folder: string): string[] {
  const names = readdirSync(folder, { recursive: true, encoding: 'utf8' });
  return names.filter((name) => statSync(join(folder, name)).isFile()).map((name) => name.replaceAll(sep, '/'));
}

/**
 * A Node of this one's version that needs no libraries of its own. Debian's and conda-forge's for Linux need several, so
 * another processor's comes from npm's copy of nodejs.org's build. A release has none such: each is made on its system.
 */
function findNode(target: Target, folder: string): string {
  const variables = Object.entries(process.config.variables);
  if (isThisSystem(target) && !variables.some(([name, is]) => is && /^node_shared/.test(name))) return process.execPath;
  if (target.platform === 'darwin') throw new FaultError("this Node needs libraries of its own; use nodejs.org's");
  if (target.platform === 'win32') {
    const version = `nodejs=${process.versions.node.replace(/\.\d+$/, '')}`;
    run('micromamba', 'create', '-qyp', folder, '--platform=win-64', '--no-deps', '-c', 'conda-forge', version);
    return join(folder, 'node.exe');
  }
  npm(folder, 'install', '--force', `node-${target.name}@${process.versions.node}`);
  return join(folder, 'node_modules', `node-${target.name}`, 'bin', 'node');
}

function nodeLicence(): string {
  const places = ['LICENSE', '../LICENSE', '../share/doc/nodejs/LICENSE', '../share/doc/nodejs/copyright'];
  const path = places.map((place) => join(dirname(process.execPath), place)).find(existsSync);
  if (path === undefined) throw new FaultError(`there is no licence beside ${process.execPath}; use nodejs.org's Node`);
  return `Node.js\n\n${readFileSync(path, 'utf8')}`;
}

/** Writes each dependency into `modules` as one script, with the target's addons, and gives their licences. */
async function addDependencies({ platform, arch }: Target, installed: string, modules: string): Promise<string[]> {
  for (const file of ['package.json', 'package-lock.json']) cpSync(packagePath(file), join(installed, file));
  npm(installed, 'ci', '--omit=dev', `--os=${platform}`, `--cpu=${arch}`, '--libc=glibc');
  const { dependencies, optionalDependencies } = JSON.parse(readFileSync(packagePath('package.json'), 'utf8'));
  const names = Object.keys({ ...dependencies, ...optionalDependencies }).filter((name) => !NOT_BUNDLED.includes(name));
  const { resolve } = createRequire(join(installed, 'package.json'));
  // Node would look for a missing module in every folder above the cache, /tmp among them. So none may be missing.
  writeFileSync(join(installed, 'nothing.js'), '');
  const { metafile } = await build({
    absWorkingDir: installed,
    entryPoints: names.map((name) => ({ in: resolve(name), out: `${name}/index` })),
    outdir: modules,
    alias: { 'supports-color': './nothing.js' },
    bundle: true,
    platform: 'node',
    metafile: true,
  });
  const imports = Object.values(metafile.outputs).flatMap((output) => output.imports);
  const missing = imports.find(({ path }) => !isBuiltin(path));
  if (missing) throw new FaultError(`a dependency asks for ${missing.path}, which is not bundled`);

  const koffi = addonPath(platform, arch).replace('node_modules/', '');
  cpSync(join(installed, 'node_modules', koffi), join(modules, koffi));
  mkdirSync(join(modules, 'koffi'));
  writeFileSync(join(modules, 'koffi', 'index.js'), `module.exports = require('../${koffi}');\n`);
  // serialport looks for these one folder above its script.
  const prebuilds = join(installed, 'node_modules', '@serialport', 'bindings-cpp', 'prebuilds');
  const isOurs = new RegExp(`^${platform}-(\\w+\\+)?${arch}\\b(?!.*musl)`);
  for (const name of filesIn(prebuilds).filter((each) => isOurs.test(each))) {
    cpSync(join(prebuilds, name), join(modules, 'prebuilds', name));
  }
  return [bundledLicences(metafile, installed), licenceOf(join(installed, 'node_modules', 'koffi'))];
}

async function make(target: Target): Promise<string> {
  const [tree, installed, fetched] = ['tree', 'installed', 'node'].map((name) => scratchPath(`${target.name}-${name}`));
  const node = findNode(target, fetched);
  const own = ['dist', 'filters'].flatMap((folder) => filesIn(packagePath(folder)).map((name) => `${folder}/${name}`));
  for (const name of ['package.json', ...own]) if (!LEFT_OUT.test(name)) cpSync(packagePath(name), join(tree, name));
  const licences = [
    `devcap\n\n${readFileSync(packagePath('LICENSE'), 'utf8')}`,
    readFileSync(packagePath('dist', 'licences.txt'), 'utf8'),
    ...(await addDependencies(target, installed, join(tree, 'node_modules'))),
    nodeLicence(),
  ];
  const names = filesIn(tree).sort();
  const bytes = names.map((name) => readFileSync(join(tree, name)));
  const contents = {
    nodeBytes: statSync(node).size,
    folder: shortDigest(Buffer.concat([Buffer.from(names.join()), ...bytes])),
    files: Object.fromEntries(names.map((name, index) => [name, bytes[index].length])),
  };
  const stem = join(RELEASE, `devcap-${target.name}`);
  const output = target.platform === 'win32' ? `${stem}.exe` : stem;
  mkdirSync(RELEASE, { recursive: true });
  makeExecutable(output, node, contents, Object.fromEntries(names.map((name) => [name, join(tree, name)])));
  if (target.platform === 'darwin') run('codesign', '--force', '--sign', '-', output);
  writeFileSync(`${stem}.licences.txt`, licences.join(LICENCE_RULE));
  writeFileSync(`${stem}.sha256`, `${sha256(readFileSync(output))}  ${basename(output)}\n`);
  return output;
}

begin();
try {
  const named = process.argv.slice(2).map((name) => targetOf(parseChoice('the target', TARGETS, name)));
  const unsigned = named.find((target) => !canMake(target));
  if (unsigned) throw new UsageError(`${unsigned.name} must be signed, so make it on such a Mac`);
  for (const target of named.length > 0 ? named : TARGETS.map(targetOf).filter(canMake))
    console.log(await make(target));
} catch (error) {
  process.exitCode = reportError(error);
}
