// Builds the command: src/start/loader.ts, and the file of parts that it loads. Wireshark starts devcap once for each
// interface and for each key typed in its filter box, and scripts start it for each trace. A single bundle would make
// every such start parse all the protocols and sources, which more than doubles a short run's time. The code cache
// then saves a third of a short filter's, for the usual install that is built by the Node that runs it.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type BuildOptions, build, type Plugin } from 'esbuild';
import { nodeBuild } from '../src/start/node-build.ts';
import { packagePath } from '../src/support/package.ts';
import { bundledLicences } from './licences.ts';
import { mendFzstd } from './mend-fzstd.ts';
import { type Chunks, chunksOf, mergeChunks } from './merge-chunks.ts';
import { partScript } from './parts.ts';
import { standIns } from './stand-ins.ts';

export const BUNDLE = {
  absWorkingDir: packagePath(),
  entryNames: '[name]',
  outdir: 'dist',
  bundle: true,
  platform: 'node',
  target: 'node20',
  external: ['koffi', '@xterm/headless'],
  plugins: [mendFzstd] as Plugin[],
  logLevel: 'error',
} as const satisfies BuildOptions;

/** What the code cache is made from. None touches a device, and one that fails only leaves the cache smaller. */
function typicalRuns(folder: string): string[][] {
  const trace = join(folder, 'trace.pcapng');
  return [
    ['--extcap-interfaces'],
    ...['veth', 'mouse-emu', 'tty', 'serial'].map((source) => [
      '--extcap-config',
      '--extcap-interface',
      `devcap-${source}`,
    ]),
    ['--extcap-capture-filter', 'tty.dir == "input" && tty.text contains "x"', '--extcap-interface', 'devcap-tty'],
    ['--extcap-capture-filter', 'sermouse.dx > 0', '--extcap-interface', 'devcap-mouse-emu'],
    ['--extcap-capture-filter', 'udp', '--extcap-interface', 'devcap-veth'],
    ['capture', 'veth', '--netns', join(folder, 'none'), '-w', trace],
    // Few frames, since V8 notes in the cache what ran often, and compiles that again at its first call in every run.
    ['capture', 'veth-emu', '--speed', '0', '--seed', '1', '-c', '32', '-w', trace],
    ['filter', '-r', trace, '-Y', 'tcp.port == 80 && ip.addr == 192.0.2.0/24', '--count'],
    ['filter', '-r', trace, '-Y', 'tcp.analysis.flags || http.host || dns.time', '-T', 'fields', '-e', 'frame.number'],
    ['filter', '-r', trace, '-Y', 'udp || tcp', '-w', join(folder, 'trace.pcap')],
    ['filter', '-r', join(folder, 'trace.pcap'), '-Y', 'tcp'],
    ['filter', '-r', trace],
    ['filter', '-r', trace, '-Y', 'tls || quic || ntp || llc', '--count'],
  ];
}

/** These cache the other parts, but join no chunks, or a run that needs one protocol would get all the others with it. */
function rarerRuns(folder: string): string[][] {
  const [trace, recording] = ['trace.pcapng', 'serial.pcapng'].map((name) => join(folder, name));
  return [
    ['fields', 'tcp'],
    ['--version'],
    ['filter', '-r', trace, '-T', 'json'],
    ['capture', 'serial-emu', '--speed', '0', '--seed', '1', '-c', '8', '-w', recording],
    ['capture', 'serial-emu', '--speed', '0', '--from', recording],
  ];
}

/** Writes each part's text with its cache, and a loader that knows where they are. */
async function pack(parts: ReadonlyMap<string, string>, caches: ReadonlyMap<string, Buffer>): Promise<void> {
  const pieces: Buffer[] = [];
  const places: Record<string, number[]> = {};
  let start = 0;
  for (const [name, text] of parts) {
    const cache = caches.get(name) ?? Buffer.alloc(0);
    pieces.push(Buffer.from(text, 'latin1'), cache);
    places[name] = [start, text.length, cache.length];
    start += text.length + cache.length;
  }
  writeFileSync(packagePath('dist', 'parts.bin'), Buffer.concat(pieces));
  const largest = Math.max(...Object.values(places).map(([, textBytes, cacheBytes]) => textBytes + cacheBytes));
  const define = { PARTS: JSON.stringify(places), LARGEST_BYTES: `${largest}`, CACHED_BY: JSON.stringify(nodeBuild()) };
  const loader = { entryPoints: { devcap: 'src/start/loader.ts' }, define };
  await build({ ...BUNDLE, ...loader, format: 'cjs', outExtension: { '.js': '.cjs' } });
}

/** Packs the chunks with the code cache of these runs, and gives the chunks that each run has loaded. */
async function train(chunks: Chunks, ...lists: (typeof typicalRuns)[]): Promise<Set<string>[]> {
  const parts = new Map([...chunks].map(([name, text]) => [name, partScript(text)]));
  const folder = mkdtempSync(join(tmpdir(), 'devcap-build-'));
  const caches = new Map<string, Buffer>();
  const runs: Set<string>[] = [];
  await pack(parts, caches);
  for (const list of lists) {
    // What an earlier list has loaded keeps its cache, which would only grow slower to read.
    const settled = new Set(caches.keys());
    for (const args of list(folder)) {
      const cacheFolder = mkdtempSync(join(folder, 'cache-'));
      const env = { ...process.env, DEVCAP_BUILD_CACHE: cacheFolder, NODE_OPTIONS: '', NODE_EXTRA_CA_CERTS: '' };
      spawnSync(process.execPath, [packagePath('dist', 'devcap.cjs'), ...args], { env, stdio: 'ignore' });
      const loaded = readdirSync(cacheFolder);
      for (const name of loaded) if (!settled.has(name)) caches.set(name, readFileSync(join(cacheFolder, name)));
      runs.push(new Set(loaded));
      await pack(parts, caches);
    }
  }
  rmSync(folder, { recursive: true });
  return runs;
}

export async function buildCommand(): Promise<void> {
  const split = { ...BUNDLE, format: 'esm', splitting: true } as const;
  const { metafile, outputFiles } = await build({
    ...split,
    entryPoints: ['src/start/main.ts'],
    define: { 'import.meta.url': '__filename' },
    plugins: [...BUNDLE.plugins, await standIns()],
    metafile: true,
    write: false,
  });
  writeFileSync(packagePath('dist', 'licences.txt'), bundledLicences(metafile));
  const chunks = chunksOf(outputFiles);
  const merged = await mergeChunks(chunks, await train(chunks, typicalRuns), split);
  await train(merged, typicalRuns, rarerRuns);
}
