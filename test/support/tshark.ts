import { spawnSync } from 'node:child_process';
import { fieldArgs, output, ROOT, rows } from './run.ts';
import { scratchFolder } from './scratch.ts';

const home = scratchFolder();

export const isTshark40 = /^.*\b4\.0\.\d/.test(String(spawnSync('tshark', ['--version']).stdout));

// After 4.0, tshark ignores -X lua_script as root, so root appears to it as an ordinary user.
const skipsLua = process.getuid?.() === 0 && !isTshark40;
const [program, ...prefix] = skipsLua ? ['unshare', '--map-user=1000', '--map-group=1000', 'tshark'] : ['tshark'];

/** Runs tshark with a Lua script and none of the user's settings, and gives its stdout. */
export function tsharkWith(script: string, variables: NodeJS.ProcessEnv, ...args: string[]) {
  const env = { ...process.env, HOME: home, XDG_CONFIG_HOME: undefined, ...variables };
  return output(program, [...prefix, '-n', '-X', `lua_script:${script}`, ...args], { env });
}

/** The same with our plugin. */
export const tshark = (...args: string[]) => tsharkWith(`${ROOT}dist/devcap.lua`, {}, ...args);

export async function tsharkFields(trace: string, fields: string[], filter?: string) {
  return rows(await tshark('-r', trace, ...(filter ? ['-Y', filter] : []), ...fieldArgs(fields)));
}
