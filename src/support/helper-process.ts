/** These would open a second debugger, print to the helper's pipes, or only slow its start. */
const FOR_THE_MAIN_PROCESS = /^NODE_(?!ICU_DATA$)/;

/** The environment for a Node process of devcap's own. It keeps what that Node may need, such as LD_LIBRARY_PATH. */
export function helperEnvironment(): NodeJS.ProcessEnv {
  return Object.fromEntries(Object.entries(process.env).filter(([name]) => !FOR_THE_MAIN_PROCESS.test(name)));
}

/** The arguments for an sh that runs a command until its stdin closes, which also happens if we are killed. */
export function tethered(command: readonly string[]): string[] {
  return ['-c', 'exec 3<&0; (read -r _ <&3; kill $$) >/dev/null 2>&1 & exec "$@"', 'sh', ...command];
}
