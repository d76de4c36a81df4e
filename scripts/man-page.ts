// devcap(1), from the same declarations as --help.
import { type Command, type Entry, nameOf } from '../src/cli/command.ts';
import { loadProgram } from '../src/cli/commands.ts';
import { type Manual, manualOf } from '../src/cli/help.ts';
import { packageVersion } from '../src/support/package.ts';

const DEVCAP = await loadProgram();

const EXIT_CODES: readonly Entry[] = [
  ['0', "Done, also when nothing matched. A capture that runs a command gives that command's code instead."],
  ['1', 'A check did not hold, or doctor found a problem.'],
  ['2', 'The command line, a filter, a script or a rule is wrong.'],
  ['3', 'A device or a file failed.'],
];

/** Dashes and quotes must come out as the ASCII that a shell needs. */
const GLYPHS: Readonly<Record<string, string>> = {
  '\\': '\\e',
  '-': '\\-',
  "'": '\\(aq',
  '`': '\\(ga',
  '~': '\\(ti',
  '^': '\\(ha',
};

function roff(text: string): string {
  const glyph = (character: string): string =>
    GLYPHS[character] ?? `\\[u${character.codePointAt(0)?.toString(16).toUpperCase().padStart(4, '0')}]`;
  return text.replace(/[-\\'`~^]|[^\n -~]/gu, glyph).replace(/^\./gm, '\\&.');
}

const list = (entries: readonly Entry[]): string[] =>
  entries.flatMap(([term, meaning]) => ['.TP', `\\fB${roff(term)}\\fR`, roff(meaning)]);
const verbatim = (lines: readonly string[]): string[] => ['.EX', ...lines.map(roff), '.EE'];

function body({ description, sections, notes, examples }: Manual): string[] {
  const shown = examples.flatMap(([line, meaning]) => [`  # ${meaning}`, `  ${line}`]);
  return [
    roff(description),
    ...[...sections].flatMap(([heading, entries]) => ['.PP', `\\fI${roff(heading)}\\fR`, ...list(entries)]),
    ...notes.flatMap((line) => (line.startsWith(' ') ? verbatim([line]) : ['.PP', roff(line)])),
    ...(shown.length > 0 ? ['.PP', '\\fIExamples\\fR', ...verbatim(shown)] : []),
  ];
}

const subsection = (manual: Manual): string[] => [`.SS ${roff(manual.synopsis)}`, ...body(manual)];

/** The flags that all of a command's sources share are told once, under the command. */
function commandSections(command: Command): string[] {
  const manual = manualOf([DEVCAP, command]);
  const sources = (command.subcommands ?? []).map((source) => manualOf([DEVCAP, command, source]));
  const isShared = (heading: string, [term, meaning]: Entry): boolean =>
    sources.every(({ sections }) => sections.get(heading)?.some((each) => each[0] === term && each[1] === meaning));
  const keeping = ({ sections }: Manual, shared: boolean): [string, Entry[]][] =>
    [...sections]
      .map(([heading, all]): [string, Entry[]] => [heading, all.filter((each) => isShared(heading, each) === shared)])
      .filter(([, entries]) => entries.length > 0);
  const common = sources.length > 0 ? keeping(sources[0], true) : [];
  return [
    `.SH ${nameOf(command).toUpperCase()}`,
    ...subsection({ ...manual, sections: new Map([...manual.sections, ...common]) }),
    ...sources.flatMap((source) => subsection({ ...source, sections: new Map(keeping(source, false)) })),
  ];
}

export function renderManPage(): string {
  const top = manualOf([DEVCAP]);
  return [
    `.TH DEVCAP 1 "" "devcap ${packageVersion()}"`,
    // A flag must not be hyphenated.
    '.nr HY 0',
    '.ds AD l',
    '.nh',
    '.ad l',
    '.SH NAME',
    `devcap \\- ${roff(DEVCAP.summary.replace(/^./, (first) => first.toLowerCase()))}`,
    '.SH SYNOPSIS',
    roff(top.synopsis),
    '.SH DESCRIPTION',
    ...body(top),
    ...DEVCAP.subcommands.flatMap(commandSections),
    '.SH EXIT STATUS',
    ...list(EXIT_CODES),
    '.SH SEE ALSO',
    roff(
      'wireshark(1), tshark(1), wireshark-filter(4), pcap-filter(7), and the guides in the docs folder of the package.',
    ),
    '',
  ].join('\n');
}
