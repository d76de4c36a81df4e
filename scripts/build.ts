import { execFileSync, spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type BuildOptions, build } from 'esbuild';
import { PROTOCOLS } from '../src/protocols/registry.ts';
import { packagePath } from '../src/support/package.ts';
import { bundledLicences } from './licences.ts';
import { renderLuaPlugin } from './lua-plugin.ts';
import { partScript, withConstants } from './parts.ts';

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

async function buildCommand(): Promise<void> {
  await build({ ...BUNDLE, entryPoints: ['src/devcap.ts'], format: 'cjs', outExtension: { '.js': '.cjs' } });
  const { metafile, outputFiles } = await build({
    ...BUNDLE,
    entryPoints: ['src/main.ts'],
    outdir: 'dist/parts',
    format: 'esm',
    splitting: true,
    define: { 'import.meta.url': '__filename' },
    alias: { assert: './scripts/small-assert.ts' },
    metafile: true,
    write: false,
  });
  for (const { path, text } of outputFiles) writeFileSync(path, partScript(text));
  writeFileSync(packagePath('dist', 'licences.txt'), bundledLicences(metafile));
}

/** The library, and each *.entry.ts, which runs as a thread or a process of its own. */
async function buildModules(): Promise<void> {
  const entryPoints = ['src/index.ts', 'src/**/*.entry.ts'];
  const { outputFiles } = await build({ ...BUNDLE, entryPoints, format: 'esm', write: false });
  for (const { path, text } of outputFiles) writeFileSync(path, withConstants(text));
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
mkdirSync(packagePath('dist', 'parts'), { recursive: true });
await Promise.all([buildCommand(), buildModules()]);
buildTypes();
buildPlugin();
buildCodeCache();
