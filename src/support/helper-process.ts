/** These would open a second debugger, print to the helper's pipes, or only slow its start. */
const FOR_THE_MAIN_PROCESS = /^NODE_(?!ICU_DATA$)/;

/** The environment for a Node process of devcap's own. It keeps what that Node may need, such as LD_LIBRARY_PATH. */
export function helperEnvironment(): NodeJS.ProcessEnv {
  return Object.fromEntries(Object.entries(process.env).filter(([name]) => !FOR_THE_MAIN_PROCESS.test(name)));
}
