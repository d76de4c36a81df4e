import { parseNumber } from '../sources/kit/options/values.ts';
import { UsageError } from '../support/errors.ts';
import { printable } from '../support/printable.ts';
import { defineCommand, oneValue, repeatedValue } from './command.ts';
import { chooseOutput, outputOptions } from './output-options.ts';

const INPUT = 'Input:';
const SELECTION = 'Selection:';

function frameCount(flag: string, text: string | undefined): number | undefined {
  return text === undefined
    ? undefined
    : parseNumber(flag, { type: 'long', range: [1, Number.MAX_SAFE_INTEGER] }, text);
}

async function listNamedFilters(): Promise<void> {
  const filters = [...(await import('../offline/named-filters.ts')).loadNamedFilters()];
  const { printText } = await import('../capfile/open-output.ts');
  const width = Math.max(...filters.map(([name]) => name.length));
  await printText(filters.map(([name, text]) => `${name.padEnd(width)}  ${printable(text)}\n`).join(''));
}

export const filterCommand = defineCommand({
  usage: 'filter',
  summary: "Select frames of recorded traces with Wireshark's display filters",
  strayHint: 'give each trace its own -r, and put the filter in quotes after -Y',
  options: (yargs) =>
    outputOptions(
      yargs.options({
        r: repeatedValue('FILE: a pcap or pcapng trace, plain or gzipped; - is stdin. Several are read as one', INPUT),
        c: oneValue('c', 'N: read only the first N frames', INPUT),
        Y: oneValue('Y', 'FILTER: a display filter', SELECTION),
        named: repeatedValue('NAME: a saved filter, which frames must also pass', SELECTION),
        'list-named': { type: 'boolean', describe: 'List the saved filters', group: SELECTION },
        macros: repeatedValue("FILE: more macros, in the format of Wireshark's dmacros", SELECTION),
        'reference-frame': oneValue('reference-frame', 'N: the frame that field references read', SELECTION),
        first: oneValue('first', 'N: stop when N frames have been selected', SELECTION),
        count: { type: 'boolean', describe: 'Print the number of selected frames', group: SELECTION },
        // devcap never resolves names and never holds output back, so pasted tshark commands may keep these.
        n: { type: 'boolean', hidden: true },
        l: { type: 'boolean', hidden: true },
      }),
    )
      .example("$0 filter -r trace.pcapng -Y 'tcp.analysis.retransmission'", 'one line for each match')
      .example('$0 filter -r trace.pcapng -Y dns -T fields -e dns.qry.name', 'chosen fields')
      .example('$0 filter -r big.pcap.gz --named tcp-trouble -w small.pcapng', 'a smaller trace')
      .example('$0 capture veth-emu -w - | $0 filter -r - -Y http', 'a live pipe'),

  async run(args) {
    if (args.listNamed) return void (await listNamedFilters());
    if (args.r === undefined) throw new UsageError('name a trace with -r FILE, or -r - for standard input');
    const output = chooseOutput(args);
    const printsCount = args.count ?? false;
    if (printsCount && (args.T !== undefined || args.w === '-')) {
      throw new UsageError(`--count and ${args.w ? '-w -' : '-T'} both write to standard output; choose one`);
    }
    const [{ compileFilters }, { runFilter }] = await Promise.all([
      import('../offline/filters.ts'),
      import('../offline/filter-run.ts'),
    ]);
    const isText = output.kind !== 'trace' && !printsCount;
    await runFilter({
      inputs: args.r,
      filters: compileFilters(args.Y, args.named, args.macros),
      referenceFrame: frameCount('--reference-frame', args.referenceFrame),
      maxRead: frameCount('-c', args.c),
      maxSelected: frameCount('--first', args.first),
      printer: isText ? (await import('../print/formats.ts')).createPrinter(output) : undefined,
      trace: output.kind === 'trace' ? output : undefined,
      printsCount,
    });
    return undefined;
  },
});
