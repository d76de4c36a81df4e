import type { Entry, Manual } from './manual.ts';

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
