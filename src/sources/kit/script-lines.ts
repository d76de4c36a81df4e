// What the scripts of emulated devices have in common: one command a line, and errors that name the line.
import { durationIn } from '../../support/duration.ts';
import { UsageError } from '../../support/errors.ts';
import { unescapedCharacters } from '../../support/escapes.ts';
import { alternatives, printable } from '../../support/printable.ts';
import { closest } from '../../support/suggest.ts';
import { contentLines } from '../../support/text-file.ts';

/** What is wrong with one line. */
export class LineError extends Error {}

/** By name. `parse` gets the rest of the line, and the file and line number for warnings. */
export type ScriptCommands<Step> = ReadonlyMap<
  string,
  readonly [usage: string, parse: (rest: string, place: string) => Step]
>;

const DAY_MS = 24 * 3600 * 1000;

/** A time such as `250ms`, `1.5s` or `2`, in milliseconds. */
export function parseDuration(text: string): number {
  const milliseconds = durationIn('ms', text, 's');
  if (milliseconds >= 0 && milliseconds <= DAY_MS) return milliseconds;
  throw new LineError(`"${printable(text)}" is not a time of up to a day, such as 250ms or 1.5s`);
}

/** Each character's bytes, for text that stood in double quotes. */
export function unquoted(text: string): Buffer[] {
  // A delimiter has always taken this for NUL and digits, which is never what a script's author means.
  if (/\\0\d/.test(text.replaceAll('\\\\', ''))) throw new LineError('there are no octal escapes; use \\xNN');
  return unescapedCharacters(text, (cause) => new LineError(cause));
}

/** Checks the whole script, and gives a step for each line. `example` is a line to suggest for an empty one. */
export function parseScriptLines<Step>(
  text: string,
  path: string,
  commands: ScriptCommands<Step>,
  example: string,
): Step[] {
  const steps = contentLines(text).map((line) => {
    const place = `${printable(path)}:${line.number}`;
    const [name] = line.text.split(/\s/, 1);
    const [usage, parse] = commands.get(name.toLowerCase()) ?? [];
    if (!parse) {
      const likely = closest(name, commands.keys());
      const remedy = likely ? `did you mean ${likely}?` : `use ${alternatives([...commands.keys()])}`;
      throw new UsageError(`${place}: "${printable(name)}" is not a command; ${remedy}`);
    }
    try {
      return parse(line.text.slice(name.length).trim(), place);
    } catch (error) {
      throw error instanceof LineError ? new UsageError(`${place}: ${error.message}; write ${usage}`) : error;
    }
  });
  if (steps.length === 0) throw new UsageError(`${printable(path)} has no commands; add a line such as ${example}`);
  return steps;
}
