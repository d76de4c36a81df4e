import type { ArgumentsCamelCase, InferredOptionTypes } from 'yargs';
import { parseEngine } from '../handoff/engine.ts';
import { statOf } from '../linux/system-files.ts';
import type { FilterRequest } from '../offline/filter-request.ts';
import { asksForText, checkOutputFlags, keyLogsOf } from '../offline/output-choice.ts';
import { parseNumber } from '../sources/kit/options/values.ts';
import { UsageError } from '../support/errors.ts';
import { printable } from '../support/printable.ts';
import { expandWildcards } from '../support/wildcards.ts';
import { isWindowsPipe } from '../support/windows.ts';
import { dashed, defineCommand, oneValue, repeatedValue } from './command.ts';
import { warnOfIdle, warnOfLostSettings } from './lost-words.ts';
import { DEDUP, OUTPUT_OPTIONS, READING_OPTIONS } from './output-options.ts';
import { sortFlags, TSHARK_WORD } from './tshark-flags.ts';

const INPUT = 'Input:';
const SELECTION = 'Selection:';
const TRACE_NAME = /^[^"=]*\.(p?cap(ng)?|ntar)\d*(\.(gz|zst|lz4))?$/i;

const OPTIONS = {
  r: repeatedValue('FILE…: traces in pcap or pcapng, which are read as one; - is stdin', INPUT),
  c: oneValue('c', 'N: read only the first N frames', INPUT),
  dedup: { ...DEDUP, group: INPUT },
  Y: oneValue('Y', 'FILTER: a display filter, which may also end the line', SELECTION),
  R: oneValue('R', 'FILTER: with -2, keep only these frames, and number them afresh', SELECTION),
  named: repeatedValue('NAME: a saved filter, which frames must also pass', SELECTION),
  'list-named': { type: 'boolean', describe: 'List the saved filters', group: SELECTION },
  macros: repeatedValue("FILE: more macros, in the format of Wireshark's dmacros", SELECTION),
  'reference-frame': oneValue('reference-frame', 'N: the frame that field references read', SELECTION),
  first: oneValue('first', 'N: stop when N frames have been selected', SELECTION),
  count: { type: 'boolean', describe: 'Print the number of selected frames', group: SELECTION },
  ...OUTPUT_OPTIONS,
  q: { type: 'boolean', describe: 'Print no summary lines, as with -z', group: OUTPUT_OPTIONS.z.group },
  ...READING_OPTIONS,
  [TSHARK_WORD]: { ...repeatedValue(''), hidden: true },
} as const;

type Arguments = ArgumentsCamelCase<InferredOptionTypes<typeof OPTIONS>>;

function frameCount(flag: string, text: string | undefined): number | undefined {
  return text === undefined
    ? undefined
    : parseNumber(flag, { type: 'long', range: [1, Number.MAX_SAFE_INTEGER] }, text);
}

async function listNamedFilters(): Promise<void> {
  const filters = [...(await import('../offline/named-filters.ts')).loadNamedFilters()];
  const { printText } = await import('../output/open-output.ts');
  const width = Math.max(...filters.map(([name]) => name.length));
  await printText(filters.map(([name, text]) => `${name.padEnd(width)}  ${printable(text)}\n`).join(''));
}

const exists = (path: string): boolean => statOf(path)?.isDirectory() === false;

/** The words that belong to no flag are more traces, then a filter. A file named `dns` does not hide the protocol. */
async function readOperands(words: readonly string[]): Promise<{ traces: string[]; filter?: string }> {
  if (words.length === 0) return { traces: [] };
  const { lookUpField } = await import('../dissection/field-names.ts');
  const isTrace = (word: string): boolean =>
    word === '-' ||
    (!lookUpField(word) && (TRACE_NAME.test(word) || isWindowsPipe(word) || expandWildcards(word).some(exists)));
  const filterAt = words.findIndex((word) => !isTrace(word));
  if (filterAt < 0) return { traces: [...words] };
  return { traces: words.slice(0, filterAt), filter: words.slice(filterAt).join(' ') };
}

async function readRequest(args: Arguments): Promise<FilterRequest> {
  const { traces, filter } = await readOperands([args._.slice(1), args['--'] ?? []].flat().map(String));
  const { count: printsCount = false, twoPass: isTwoPass = false, tsharkWord: tsharkWords = [] } = args;
  const inputs = [...(args.r ?? []), ...traces].flatMap(expandWildcards);
  if (inputs.length === 0 && !tsharkWords.includes('-G')) {
    throw new UsageError('name a trace with -r FILE, or -r - for standard input');
  }
  if (filter !== undefined && args.Y !== undefined) {
    throw new UsageError(
      `"${printable(filter)}" is not a file, and -Y gives a filter already; put the whole filter in quotes after -Y`,
    );
  }
  if (args.R !== undefined && !isTwoPass) throw new UsageError('-R filters the first of two passes; add -2, or use -Y');
  checkOutputFlags(args);
  if (args.w !== undefined)
    (await import('../offline/inputs.ts')).refuseOverwriting([...keyLogsOf(args.o), ...(args.macros ?? [])], args.w);
  if (printsCount && (asksForText(args) || args.w === '-')) {
    throw new UsageError(
      `--count and ${args.w === '-' ? '-w -' : args.T ? '-T' : 'printed frames'} both write to standard output; choose one`,
    );
  }
  return {
    inputs,
    filter: filter ?? args.Y,
    named: args.named,
    macroFiles: args.macros,
    isTwoPass,
    readFilter: args.R,
    referenceFrame: frameCount('--reference-frame', args.referenceFrame),
    maxRead: frameCount('-c', args.c),
    maxSelected: frameCount('--first', args.first),
    printsCount,
    isQuiet: args.q ?? false,
    dedup: args.dedup,
    flags: args,
    tsharkWords,
  };
}

export const filterCommand = defineCommand({
  usage: 'filter',
  summary: "Select frames of recorded traces with Wireshark's display filters",
  rewrite: (words) => sortFlags(words, OPTIONS),
  synopsis: '-r FILE… [OPTIONS] [FILTER]',
  takes: 'operands',
  flags: () => OPTIONS,
  notes: () => [
    'If tshark is installed, it does any run that needs one of its fields, outputs, statistics or flags that devcap lacks.',
  ],
  examples: [
    ["devcap filter -r trace.pcapng -Y 'tcp.analysis.retransmission'", 'one line for each match'],
    ['devcap filter -r trace.pcapng -Y dns -T fields -e dns.qry.name', 'chosen fields'],
    ['devcap filter -r trace.pcapng -q -z conv,tcp', 'who talked to whom'],
    ['devcap filter -r big.pcap.gz --named tcp-trouble -w small.pcapng', 'a smaller trace'],
    ['devcap capture veth-emu -w - | devcap filter -r - -Y http', 'a live pipe'],
  ],

  async run(args) {
    const only = args.listNamed ? 'list-named' : args.tsharkWord?.includes('-G') && !args.r ? 'G' : undefined;
    const others = Object.keys(OPTIONS).filter((name) => ![only, TSHARK_WORD, 'engine'].includes(name));
    if (only) warnOfIdle(args, others, `with ${dashed(only)}`);
    warnOfLostSettings(args);
    if (args.listNamed) return void (await listNamedFilters());
    const engine = parseEngine(args.engine);
    const request = await readRequest(args);
    await (await import('../handoff/choose.ts')).filterWith(engine, request);
    return undefined;
  },
});
