import { onlyValue } from '../sources/kit/options/values.ts';
import { ExitCode, UsageError } from '../support/errors.ts';
import { writeAll } from '../support/stderr.ts';
import { type Call, parseCall } from './call.ts';
import { describeOptions, parseVersion, reloadOption } from './config.ts';
import { dialogValues, takesValue } from './dialog-values.ts';
import { checkFilter } from './filter-check.ts';
import { describeLinkType, dialogOf, type ExtcapInterface, findInterface, requireInterface } from './interfaces.ts';
import { answerScan } from './scan.ts';

/** Wireshark's filter box turns yellow on this exit code: the filter could not be checked. */
const FILTER_UNCHECKED = 1;

function describeDialog({ flags, words }: Call, target: ExtcapInterface): Promise<string> {
  const options = dialogOf(target);
  const version = parseVersion(flags.get('extcap-version'));
  const reload = flags.get('extcap-reload-option');
  if (reload !== undefined) return reloadOption(options, version, reload, dialogValues(target, words));
  const tableName = flags.get('extcap-config-option-name')?.replace(/^--/, '');
  if (tableName === undefined) return describeOptions(options, version);
  const table = options[tableName];
  return describeOptions((table?.type === 'table' && table.rowOptions) || {}, version);
}

/** The text that answers a discovery call, or nothing if a filter could not be checked. */
async function answer(call: Call): Promise<string | undefined> {
  const { flags } = call;
  // Every source releases its device as it exits, and the kernel does after a kill.
  if (flags.has('extcap-cleanup-postkill')) return '';
  if (flags.has('extcap-interfaces') || (flags.has('extcap-version') && flags.size === 1)) return answerScan();
  const target = requireInterface(flags.get('extcap-interface'));
  if (flags.has('extcap-dlts')) return describeLinkType(target.source);
  if (flags.has('extcap-config') || flags.has('extcap-config-option-name')) return describeDialog(call, target);
  const filter = flags.get('extcap-capture-filter');
  if (filter !== undefined) return checkFilter(target.source, filter).catch(() => undefined);
  throw new UsageError('this is none of the calls that Wireshark makes; see devcap --help');
}

/** Answers one of Wireshark's calls, and gives the exit code. `fault` is what is wrong with its words. */
export async function runExtcap(words: readonly string[], fault?: UsageError): Promise<number> {
  const call = parseCall(words, (flag, name) => {
    const target = findInterface(name);
    return target !== undefined && takesValue(target, flag);
  });
  const checkWords = (): void => {
    if (fault) throw fault;
    for (const [name, values] of call.values) onlyValue(`--${name}`, values);
  };
  const hasFifo = call.flags.has('capture') && !(fault && call.flags.get('fifo')?.includes('\ufffd'));
  if (hasFifo) return (await import('./capture.ts')).captureToFifo(call, checkWords);
  checkWords();
  const text = await answer(call);
  if (text === undefined) return FILTER_UNCHECKED;
  writeAll(1, text);
  return ExitCode.done;
}
