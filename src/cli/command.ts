import type { ArgumentsCamelCase, InferredOptionTypes, Options } from 'yargs';
import { onlyValue } from '../sources/kit/options/values.ts';

export type Flags = Readonly<Record<string, Options>>;
export type Entry = readonly [term: string, meaning: string];

/** The parser, `--help` and the man page all come from this. */
export interface Command<Arguments = unknown> {
  /** yargs's form, in which an operand is named after one of the flags: `replay <file>`. */
  readonly usage: string;
  /** What help shows after the command's name, where `usage` does not say it. */
  readonly synopsis?: string;
  readonly summary: string;
  /** For help, in place of the summary. */
  readonly description?: string;
  readonly subcommands?: readonly Command[];
  /** What it takes without having declared it: any operands, or any flags as well. */
  readonly takes?: 'operands' | 'anything';
  readonly examples: readonly Entry[];
  flags(): Flags;
  /** Lines that are indented are laid out already. */
  notes?(): readonly string[];
  /** Changes the words that follow its name, before they are parsed. */
  rewrite?(words: readonly string[]): readonly string[] | Promise<readonly string[]>;
  /** Imports its work on demand, so that no command loads another's code. Resolves to the exit code, or nothing for 0. */
  run(args: ArgumentsCamelCase<Arguments>): Promise<number | undefined>;
}

export function operandOf({ usage }: Command): string | undefined {
  return /\w+(?=[>\]])/.exec(usage)?.[0];
}

export function nameOf({ usage }: Command): string {
  return usage.split(' ')[0];
}

/** A flag's name as it is typed. */
export function dashed(name: string): string {
  return `${name.length > 1 ? '--' : '-'}${name}`;
}

/** Infers a command's argument types from its flags. */
export function defineCommand<const Declared extends Flags>(
  command: { flags(): Declared } & Omit<Command<InferredOptionTypes<Declared>>, 'flags'>,
): Command {
  return command;
}

interface ValueFlag {
  readonly type: 'string';
  readonly nargs: 1;
  readonly describe: string;
  readonly group?: string;
}

/** A flag with one value, which may begin with a dash. A second, different value is refused. */
export function oneValue(
  name: string,
  describe: string,
  group?: string,
): ValueFlag & { coerce(value: unknown): string } {
  const coerce = (value: unknown): string => onlyValue(dashed(name), [value].flat().map(String));
  return { type: 'string', nargs: 1, describe, group, coerce };
}

/** A flag that can be repeated, with one value each time. */
export function repeatedValue(describe: string, group?: string): ValueFlag & { coerce(value: unknown): string[] } {
  return { type: 'string', nargs: 1, describe, group, coerce: (value) => [value].flat().map(String) };
}
