import type { ArgumentsCamelCase, Argv } from 'yargs';

/** One file a command. `run` imports its work on demand, so that no command loads another's code. */
export interface Command<Arguments = unknown> {
  /** yargs's form: `check <rules> <files..>`. */
  readonly usage: string;
  readonly summary: string;
  /** Adds the flags, and examples for `--help`. */
  options(yargs: Argv): Argv<Arguments>;
  /** Resolves to the exit code, or to nothing for 0. A DevcapError is shown as its message. */
  run(args: ArgumentsCamelCase<Arguments>): Promise<number | undefined>;
}

/** Infers a command's argument types from its `options`. */
export function defineCommand<Arguments>(command: Command<Arguments>): Command<Arguments> {
  return command;
}
