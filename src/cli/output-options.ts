import type { Argv } from 'yargs';
import { FORMAT_NAMES, type FormatName } from '../capfile/format.ts';
import { parseFieldStyle } from '../print/field-style.ts';
import type { TextFormat } from '../print/formats.ts';
import { parseChoice } from '../sources/kit/options/values.ts';
import { UsageError } from '../support/errors.ts';
import { oneValue, repeatedValue } from './command.ts';

export interface OutputArguments {
  readonly w?: string;
  readonly F?: string;
  readonly T?: string;
  readonly e?: string[];
  readonly E?: string[];
}

export type OutputChoice = { readonly kind: 'trace'; readonly path: string; readonly format: FormatName } | TextFormat;

export function outputOptions<T>(yargs: Argv<T>): Argv<T & OutputArguments> {
  const group = 'Output (one summary line a frame by default):';
  return yargs.options({
    w: oneValue('w', 'FILE: write a trace; - is stdout', group),
    F: oneValue('F', 'pcapng, pcap or nsecpcap: the format for -w; pcapng unless the name ends in .pcap', group),
    T: oneValue('T', 'fields or json: print frames in this form', group),
    e: repeatedValue('NAME: a field to print; repeat it for more', group),
    E: repeatedValue('NAME=VALUE: for -T fields: header=y, separator=, quote=d, occurrence=f, aggregator=/s', group),
  }) as Argv<T & OutputArguments>;
}

export function chooseOutput({
  w: path,
  F: format,
  T: form,
  e: fields = [],
  E: settings,
}: OutputArguments): OutputChoice {
  if (settings && form !== 'fields') throw new UsageError('-E sets how fields are printed; add -T fields');
  if (path !== undefined) {
    if (form !== undefined || fields.length > 0)
      throw new UsageError('-w writes a trace and -T prints text; choose one');
    if (/\.(gz|zst|lz4|xz|bz2)$/i.test(path)) {
      throw new UsageError('-w does not compress; choose another name, or pipe the trace, as in: -w - | gzip > FILE');
    }
    const byName = /\.pcap$/i.test(path) ? 'pcap' : 'pcapng';
    return { kind: 'trace', path, format: parseChoice('-F', FORMAT_NAMES, format ?? byName) };
  }
  if (format !== undefined) throw new UsageError('-F is the format of a trace; add -w FILE');
  if (form === undefined) {
    if (fields.length > 0) throw new UsageError('-e names a field to print; add -T fields or -T json');
    return { kind: 'summary' };
  }
  const kind = parseChoice('-T', ['fields', 'json'], form);
  if (kind === 'fields' && fields.length === 0) throw new UsageError('-T fields needs a field; add -e NAME');
  return kind === 'json' ? { kind, fields } : { kind, fields, style: parseFieldStyle(settings ?? []) };
}
