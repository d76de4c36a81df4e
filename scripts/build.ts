import { execFileSync } from 'node:child_process';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';
import { PROTOCOLS } from '../src/protocols/registry.ts';
import { packagePath } from '../src/support/package.ts';
import { BUNDLE, buildCommand } from './command.ts';
import { renderLuaPlugin } from './lua-plugin.ts';
import { renderManPage } from './man-page.ts';
import { withConstants } from './parts.ts';

/** The library, and each *.entry.ts, which runs as a thread or a process of its own. */
async function buildModules(): Promise<void> {
  const entryPoints = ['src/library/index.ts', 'src/**/*.entry.ts'];
  // Bundled CommonJS packages require Node's own modules.
  const banner = {
    js: "import { createRequire as requireAt } from 'node:module'; const require = requireAt(import.meta.url);",
  };
  const { outputFiles } = await build({ ...BUNDLE, entryPoints, banner, format: 'esm', write: false });
  for (const { path, text } of outputFiles) {
    writeFileSync(path, withConstants(text), { mode: text.startsWith('#!') ? 0o755 : 0o644 });
  }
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

rmSync(packagePath('dist'), { recursive: true, force: true });
mkdirSync(packagePath('dist'));
const firstScript = { entryPoints: ['src/start/executable.ts'], outExtension: { '.js': '.cjs' } };
await Promise.all([buildCommand(), buildModules(), build({ ...BUNDLE, ...firstScript, format: 'cjs' })]);
buildTypes();
buildPlugin();
writeFileSync(packagePath('dist', 'devcap.1'), renderManPage());
