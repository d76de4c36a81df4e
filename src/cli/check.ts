import { parseNumber } from '../sources/option-values.ts';
import { defineCommand, oneValue, repeatedValue } from './command.ts';

export const checkCommand = defineCommand({
  usage: 'check <rules> <files..>',
  summary: 'Test recorded traces against a file of rules',
  options: (yargs) =>
    yargs
      .positional('rules', { type: 'string', demandOption: true, describe: 'The rules file' })
      .positional('files', { type: 'string', array: true, demandOption: true, describe: 'Traces; - is stdin' })
      // Without this, yargs drops a lone dash.
      .nargs('files', 1)
      .options({
        junit: oneValue('junit', 'FILE: also write JUnit XML; - prints it in place of the report'),
        show: oneValue('show', 'N: how many offending frames to print for each rule (default 10)'),
        join: { type: 'boolean', describe: 'Read the files as one trace, as a rotated capture is' },
        quiet: { type: 'boolean', alias: 'q', describe: 'Print only the rules that fail' },
        macros: repeatedValue("FILE: more macros, in the format of Wireshark's dmacros"),
      })
      .example('$0 check network.rules trace.pcapng', 'exit 1 if a rule does not hold')
      .example('$0 check network.rules *.pcap --junit report.xml', 'each trace by itself, for CI')
      .epilogue(
        [
          'A rule is NAME: KIND FILTER, and may end in "where FILTER" to look at those frames only:',
          '  no resets:    none tcp.flags.reset == 1',
          '  name lookup:  some dns',
          '  fast answers: all dns.time < 0.1 where dns.flags.response == 1',
          '  few requests: count 1..5 http.request',
          '  lookup first: order dns then http.request then http.response',
        ].join('\n'),
      ),

  async run({ rules, files, junit, show, join = false, quiet = false, macros = [] }) {
    const shown = show === undefined ? undefined : parseNumber('--show', { type: 'unsigned' }, show);
    const { runCheck } = await import('../check/check-run.ts');
    const job = { rulesPath: rules, files, joined: join, macroFiles: macros, junitPath: junit, shown };
    return runCheck({ ...job, onlyFailures: quiet });
  },
});
