import type { ArgumentsCamelCase, Argv } from 'yargs';
import { UsageError } from '../support/errors.ts';

declare module 'yargs' {
  // Missing from @types/yargs.
  interface Argv<T> {
    getGroups(): Record<string, string[]>;
    getInternalMethods(): {
      getUsageInstance(): { cacheHelpMessage(): void; help(): string; getDescriptions(): Record<string, string> };
    };
    getOptions(): {
      alias: Record<string, string[]>;
      hiddenOptions: string[];
      key: Record<string, T>;
      narg: Record<string, number>;
    };
  }
}

/** One file a command. `run` imports its work on demand, so that no command loads another's code. */
export interface Command<Arguments = unknown> {
  /** yargs's form: `check <rules> <files..>`. */
  readonly usage: string;
  readonly summary: string;
  readonly subcommands?: readonly Command[];
  /** Changes the words that follow its name, before they are parsed. */
  rewrite?(words: readonly string[]): readonly string[] | Promise<readonly string[]>;
  /** Adds the flags, and examples for `--help`. */
  options(yargs: Argv): Argv<Arguments>;
  /** Resolves to the exit code, or to nothing for 0. A DevcapError is shown as its message. */
  run(args: ArgumentsCamelCase<Arguments>): Promise<number | undefined>;
}

export function nameOf({ usage }: Command): string {
  return usage.split(' ')[0];
}

/** A flag's name as it is typed. */
export function dashed(name: string): string {
  return `${name.length > 1 ? '--' : '-'}${name}`;
}

/** Infers a command's argument types from its `options`. */
export function defineCommand<Arguments>(command: Command<Arguments>): Command<Arguments> {
  return command;
}

interface ValueFlag {
  readonly type: 'string';
  readonly nargs: 1;
  readonly describe: string;
  readonly group?: string;
}

/** A flag with one value, which may begin with a dash. Giving it twice is refused, lest one be ignored in silence. */
export function oneValue(
  name: string,
  describe: string,
  group?: string,
): ValueFlag & { coerce(value: unknown): string } {
  const coerce = (value: unknown): string => {
    if (Array.isArray(value)) throw new UsageError(`${dashed(name)} may be given only once`);
    return String(value);
  };
  return { type: 'string', nargs: 1, describe, group, coerce };
}

/** A flag that can be repeated, with one value each time. */
export function repeatedValue(describe: string, group?: string): ValueFlag & { coerce(value: unknown): string[] } {
  return { type: 'string', nargs: 1, describe, group, coerce: (value) => [value].flat().map(String) };
}
