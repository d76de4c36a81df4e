import { fieldArgs, output, ROOT, rows } from './run.ts';
import { scratchFolder } from './scratch.ts';

const home = scratchFolder();

/** Runs tshark with our Lua and none of the user's settings, and gives its stdout. */
export function tshark(...args: string[]) {
  const env = { ...process.env, HOME: home, XDG_CONFIG_HOME: undefined };
  return output('tshark', ['-n', '-X', `lua_script:${ROOT}dist/devcap.lua`, ...args], { env });
}

export async function tsharkFields(trace: string, fields: string[], filter?: string) {
  return rows(await tshark('-r', trace, ...(filter ? ['-Y', filter] : []), ...fieldArgs(fields)));
}
