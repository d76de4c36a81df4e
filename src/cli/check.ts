import { shippedRuleNames } from '../check/shipped-rules.ts';
import { parseEngine } from '../handoff/engine.ts';
import { parseNumber } from '../sources/kit/options/values.ts';
import { UsageError } from '../support/errors.ts';
import { alternatives } from '../support/printable.ts';
import { expandWildcards } from '../support/wildcards.ts';
import { defineCommand, oneValue, repeatedValue } from './command.ts';
import { warnOfLostSettings } from './lost-words.ts';
import { DEDUP, READING_OPTIONS } from './output-options.ts';

export const checkCommand = defineCommand({
  usage: 'check',
  summary: 'Test recorded traces against a file of rules',
  synopsis: 'RULES FILE… [OPTIONS]',
  description: 'Test recorded traces against a file of rules. A FILE of - is stdin.',
  // The paths are not declared, because yargs drops a lone dash from declared positionals.
  takes: 'operands',
  flags: () => ({
    junit: oneValue('junit', 'FILE: also write JUnit XML; - prints it in place of the report'),
    show: oneValue('show', 'N: how many offending frames to print for each rule (default 10)'),
    join: { type: 'boolean', describe: 'Read the files as one trace, as a rotated capture is' },
    dedup: DEDUP,
    quiet: { type: 'boolean', alias: 'q', describe: 'Print only the rules that fail or are unsure' },
    strict: { type: 'boolean', describe: 'Exit 1 also if a rule is unsure: it held, but devcap could not see all' },
    macros: repeatedValue("FILE: more macros, in the format of Wireshark's dmacros"),
    ...READING_OPTIONS,
  }),
  notes: () => [
    `RULES is a file of yours, or one that comes with devcap: ${alternatives(shippedRuleNames())}.`,
    'A rule is NAME: KIND FILTER, and may end in "where FILTER" to look at those frames only:',
    '  no resets:    none tcp.flags.reset == 1',
    '  name lookup:  some dns',
    '  fast answers: all dns.time < 0.1 where dns.flags.response == 1',
    '  few requests: count 1..5 http.request',
    '  lookup first: order dns then http.request then http.response',
  ],
  examples: [
    ['devcap check network trace.pcapng', 'exit 1 if one of the shipped network rules does not hold'],
    ['devcap check web.rules *.pcap --junit report.xml', 'each trace by itself, for CI'],
  ],

  async run(args) {
    const { _: words, '--': afterDashes = [], junit, show, join = false, quiet = false, macros = [] } = args;
    const [rules, ...files] = [words.slice(1), afterDashes].flat().map(String).flatMap(expandWildcards);
    if (files.length === 0) throw new UsageError('name a rules file, then one or more traces; see devcap check --help');
    const shown = show === undefined ? undefined : parseNumber('--show', { type: 'unsigned' }, show);
    warnOfLostSettings(args);
    const { runCheck } = await import('../check/check-run.ts');
    const job = { rulesPath: rules, files, joined: join, macroFiles: macros, junitPath: junit, shown };
    const reading = {
      engine: parseEngine(args.engine),
      decodingFlags: args,
      isTwoPass: args.twoPass ?? false,
      dedup: args.dedup ?? false,
    };
    return runCheck({ ...job, ...reading, onlyFailures: quiet, isStrict: args.strict ?? false });
  },
});
