import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type BuildOptions, build, type Metafile, type Plugin } from 'esbuild';
import { PROTOCOLS } from '../src/protocols/registry.ts';
import { packagePath } from '../src/support/package.ts';
import { bundledLicences } from './licences.ts';
import { renderLuaPlugin } from './lua-plugin.ts';

const BUNDLE = {
  absWorkingDir: packagePath(),
  entryNames: '[name]',
  outdir: 'dist',
  bundle: true,
  platform: 'node',
  target: 'node20',
  external: ['koffi', '@xterm/headless'],
  logLevel: 'error',
} as const satisfies BuildOptions;

/** Leaves out the modules that are imported on demand by these paths. */
function without(filter: RegExp): Plugin {
  return {
    name: 'without',
    setup: ({ onResolve }) =>
      onResolve({ filter }, ({ kind, path }) => (kind === 'dynamic-import' ? { path, external: true } : undefined)),
  };
}

/** One script, which Node starts much sooner than a graph of ES modules. src/devcap.ts runs it. */
async function buildBundle(name: string, plugins: Plugin[] = []): Promise<Metafile> {
  const { metafile, outputFiles } = await build({
    ...BUNDLE,
    entryPoints: ['src/main.ts'],
    format: 'cjs',
    banner: { js: '(function (require, __filename, __dirname) {' },
    footer: { js: '})' },
    minifyWhitespace: true,
    legalComments: 'none',
    supported: { 'dynamic-import': false },
    define: { 'import.meta.url': '__filename' },
    plugins,
    metafile: true,
    write: false,
  });
  // ASCII is read without decoding. esbuild has escaped all but the characters in regular expressions.
  const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  writeFileSync(packagePath('dist', `${name}.bundle`), outputFiles[0].text.replace(/[\u0080-\uffff]/g, escaped));
  return metafile;
}

async function buildCommand(): Promise<void> {
  await build({ ...BUNDLE, entryPoints: ['src/devcap.ts'], format: 'cjs', outExtension: { '.js': '.cjs' } });
  await buildBundle('discovery', [without(/\/(cli\/main|capture|live-filter)\.ts$/)]);
  await buildBundle('offline', [without(/\/capture\.ts$/)]);
  writeFileSync(packagePath('dist', 'licences.txt'), bundledLicences(await buildBundle('capture')));
}

/** The library, and each *.entry.ts, which runs as a thread or a process of its own. */
async function buildModules(): Promise<void> {
  await build({ ...BUNDLE, entryPoints: ['src/index.ts', 'src/**/*.entry.ts'], format: 'esm' });
}

function buildTypes(): void {
  const tsc = packagePath('node_modules', 'typescript', 'bin', 'tsc');
  execFileSync(process.execPath, [tsc, '--project', packagePath('tsconfig.types.json'), '--noCheck'], {
    stdio: 'inherit',
  });
}

function buildPlugin(): void {
  const protocols = PROTOCOLS.filter((protocol) => protocol.lua);
  writeFileSync(packagePath('dist', 'devcap.lua'), renderLuaPlugin(protocols, packagePath('dissectors')));
}

/** See src/devcap.ts. A run that fails only leaves the cache smaller. */
function buildCodeCache(): void {
  const folder = mkdtempSync(join(tmpdir(), 'devcap-build-'));
  const trace = join(folder, 'trace.pcapng');
  const typicalRuns = [
    ['--extcap-interfaces'],
    ['--extcap-config', '--extcap-interface', 'devcap-veth'],
    ['--extcap-capture-filter', 'tty.dir == "input" && tty.text contains "x"', '--extcap-interface', 'devcap-tty'],
    ['--extcap-capture-filter', 'udp', '--extcap-interface', 'devcap-veth'],
    ['capture', 'veth', '--netns', join(folder, 'none'), '-w', trace],
    ['capture', 'veth-emu', '--speed', '0', '--seed', '1', '-c', '2000', '-w', trace],
    ['filter', '-r', trace, '-Y', 'tcp.port == 80 && ip.addr == 192.0.2.0/24', '--count'],
    ['filter', '-r', trace, '-Y', 'tcp.analysis.flags || http.host || dns.time', '-T', 'fields', '-e', 'frame.number'],
  ];
  for (const args of typicalRuns) {
    const env = { ...process.env, DEVCAP_BUILD_CACHE: '1' };
    spawnSync(process.execPath, [packagePath('dist', 'devcap.cjs'), ...args], { env, stdio: 'ignore' });
  }
  rmSync(folder, { recursive: true });
}

rmSync(packagePath('dist'), { recursive: true, force: true });
await Promise.all([buildCommand(), buildModules()]);
buildTypes();
buildPlugin();
buildCodeCache();
