// What a command declares to yargs, as data, from which both --help and the man page are laid out.
import yargs from 'yargs/yargs';
import { type Command, dashed, nameOf } from './command.ts';

export type Entry = readonly [term: string, meaning: string];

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

/** `path` is a command and those above it, from the top. */
export function manualOf(path: readonly Command[]): Manual {
  const command = path[path.length - 1];
  const named = (text: string): string => text.replaceAll('$0', 'devcap');
  const operands = command.usage.replace(/^\S+/, '').toUpperCase().replace(/[<>]/g, '');
  let usage = `${path.map(nameOf).join(' ')}${operands} [OPTIONS]\n\n${command.summary}.`;
  const [notes, examples]: [string[], Entry[]] = [[], []];
  // yargs keeps these three to itself, and would wrap an example in the middle of its command.
  const parser = yargs([]).help(false).version(false);
  const recording = (record: (text: string, meaning: string) => unknown) => (text: string, meaning: string) => {
    record(named(text), meaning);
    return parser;
  };
  Object.assign(parser, {
    usage: recording((text) => (usage = text)),
    epilogue: recording((text) => notes.push(...text.split('\n'))),
    example: recording((text, meaning) => examples.push([text, meaning])),
  });
  command.options(parser);

  const sections = new Map<string, Entry[]>();
  const add = (heading: string, entry: Entry): unknown =>
    sections.set(heading, [...(sections.get(heading) ?? []), entry]);
  for (const each of command.subcommands ?? []) {
    add(path.length > 1 ? 'Sources' : 'Commands', [nameOf(each), each.summary]);
  }
  const { alias, hiddenOptions, narg } = parser.getOptions();
  const groups = Object.entries(parser.getGroups());
  for (const [name, text] of Object.entries(parser.getInternalMethods().getUsageInstance().getDescriptions())) {
    if (hiddenOptions.includes(name) || !text) continue;
    const group = groups.find(([, names]) => names.includes(name))?.[0].replace(/:$/, '') ?? 'Options';
    if (group === 'Positionals') add('Operands', [name.toUpperCase(), text]);
    else add(group, flagEntry([name, ...(alias[name] ?? [])], text, narg[name] > 0));
  }
  const [synopsis, ...paragraphs] = usage.split('\n\n');
  return { synopsis, description: paragraphs.join('\n\n') || `${command.summary}.`, sections, notes, examples };
}
