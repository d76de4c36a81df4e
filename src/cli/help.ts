// A command's manual as data, from which both --help and the man page are laid out.
import { isWindows } from '../support/windows.ts';
import { type Command, dashed, type Entry, nameOf, operandOf } from './command.ts';

export interface Manual {
  readonly synopsis: string;
  readonly description: string;
  /** Subcommands, operands and groups of flags, by heading. */
  readonly sections: ReadonlyMap<string, readonly Entry[]>;
  /** Lines that are indented are laid out already. */
  readonly notes: readonly string[];
  readonly examples: readonly Entry[];
}

/** `FILE: write a trace` names the flag's value. */
const PLACEHOLDER = /^([^a-z\s]+(?: [^a-z\s]+)*): (.*)/s;

function flagEntry(names: readonly string[], text: string, takesValue: boolean): Entry {
  const [, placeholder, meaning] = PLACEHOLDER.exec(text) ?? [];
  const flags = names.toSorted((a, b) => a.length - b.length).map(dashed);
  const term = takesValue ? `${flags.join(', ')} ${placeholder ?? 'VALUE'}` : flags.join(', ');
  // A text that starts with the flag's choices keeps their spelling.
  if (takesValue && placeholder === undefined) return [term, text];
  return [term, (takesValue ? meaning : text).replace(/^[a-z]+ /, (word) => word[0].toUpperCase() + word.slice(1))];
}

/** cmd knows no single quotes, and PowerShell knows both kinds. */
const inDoubleQuotes = (line: string): string =>
  line.replace(/'([^']*)'/g, (all, text: string) => (/["$]/.test(text) ? all : `"${text}"`));

/** `path` is a command and those above it, from the top. */
export function manualOf(path: readonly Command[]): Manual {
  const command = path[path.length - 1];
  const sections = new Map<string, Entry[]>();
  const add = (heading: string, entry: Entry): unknown =>
    sections.set(heading, [...(sections.get(heading) ?? []), entry]);
  for (const each of command.subcommands ?? []) {
    add(path.length > 1 ? 'Sources' : 'Commands', [nameOf(each), each.summary]);
  }
  for (const [name, { describe, hidden, group = 'Options', alias = [], nargs }] of Object.entries(command.flags())) {
    if (hidden || !describe) continue;
    if (name === operandOf(command)) add('Operands', [name.toUpperCase(), describe]);
    else add(group.replace(/:$/, ''), flagEntry([name, alias].flat(), describe, nargs !== undefined));
  }
  const operands = command.usage.replace(/^\S+/, '').toUpperCase().replace(/[<>]/g, '');
  return {
    synopsis: `${path.map(nameOf).join(' ')}${operands} ${command.synopsis ?? '[OPTIONS]'}`,
    description: command.description ?? `${command.summary}.`,
    sections,
    notes: command.notes?.() ?? [],
    examples: command.examples.map(([line, meaning]) => [isWindows ? inDoubleQuotes(line) : line, meaning]),
  };
}

/** A longer term stands on a line of its own. */
const WIDEST_TERM = 26;
const NARROWEST_TEXT = 24;

/** Breaks lines between words alone. `lead` starts the first line, and the others are indented as far. */
function wrap(lead: string, text: string, width: number): string {
  const room = Math.max(NARROWEST_TEXT, width - lead.length);
  const lines = text.match(new RegExp(String.raw`\S.{0,${room - 1}}(?!\S)|\S+`, 'g')) ?? [];
  return lead + lines.map((line) => line.trimEnd()).join(`\n${' '.repeat(lead.length)}`);
}

function table(entries: readonly Entry[], width: number): string[] {
  const column = 4 + Math.max(0, ...entries.map(([term]) => term.length).filter((length) => length <= WIDEST_TERM));
  return entries.map(([term, meaning]) =>
    term.length > WIDEST_TERM
      ? `  ${term}\n${wrap(' '.repeat(column), meaning, width)}`
      : wrap(`  ${term}`.padEnd(column), meaning, width),
  );
}

/** The text of `--help`. An example is one line whatever the width, so that it can be copied. */
export function helpText({ synopsis, description, sections, notes, examples }: Manual, width: number): string {
  const paragraphs = [
    [synopsis],
    [wrap('', description, width)],
    ...[...sections].map(([heading, entries]) => [`${heading}:`, ...table(entries, width)]),
    notes.map((line) => (line.startsWith(' ') ? line : wrap('', line, width))),
    examples.length === 0
      ? []
      : ['Examples:', ...examples.flatMap(([line, meaning]) => [`  # ${meaning}`, `  ${line}`])],
  ];
  return paragraphs.flatMap((lines) => (lines.length > 0 ? lines.join('\n') : [])).join('\n\n');
}
