import { rmSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';
import { PROTOCOLS } from '../src/protocols/registry.ts';
import { packagePath } from '../src/support/package.ts';
import { renderLuaPlugin } from './lua-plugin.ts';

rmSync(packagePath('dist'), { recursive: true, force: true });

await build({
  absWorkingDir: packagePath(),
  // A file named *.entry.ts runs as a thread or a process of its own, from dist/<name>.entry.js.
  entryPoints: ['src/devcap.ts', 'src/**/*.entry.ts'],
  entryNames: '[name]',
  chunkNames: 'chunks/[name]-[hash]',
  outdir: 'dist',
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  packages: 'external',
  logLevel: 'error',
});

const deviceProtocols = PROTOCOLS.filter(
  (protocol) => protocol.claims.exported?.includes(protocol.name) && protocol.lua,
);
writeFileSync(packagePath('dist/devcap.lua'), renderLuaPlugin(deviceProtocols, packagePath('dissectors')));
