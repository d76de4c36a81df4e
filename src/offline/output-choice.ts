// What the output flags of `filter` and `capture` ask for.
import { FORMAT_NAMES, type FormatName } from '../capfile/format.ts';
import { CSV_STYLE, parseFieldStyle } from '../print/field-style.ts';
import type { TextFormat } from '../print/printer.ts';
import { parseTimeStyle, type TimeStyle } from '../print/time-style.ts';
import { parseChoice } from '../sources/kit/options/values.ts';
import { UnsupportedError, UsageError } from '../support/errors.ts';
import { printable } from '../support/printable.ts';

/** The flags as they were typed, under tshark's letters. */
export interface OutputFlags {
  readonly w?: string;
  readonly F?: string;
  readonly T?: string;
  readonly e?: string[];
  readonly E?: string[];
  readonly V?: boolean;
  readonly O?: string[];
  readonly x?: boolean;
  readonly P?: boolean;
  readonly t?: string;
  readonly z?: string[];
}

export interface TraceChoice {
  readonly path: string;
  readonly format: FormatName;
}

/** All that is to be printed. */
export interface Printout {
  readonly frames?: TextFormat;
  /** The values of `-z`. */
  readonly statistics: readonly string[];
  readonly time?: TimeStyle;
}

/** A choice of which tshark has more than devcap. */
function parseOpenChoice<Value extends string>(flag: string, allowed: readonly Value[], text: string): Value {
  try {
    return parseChoice(flag, allowed, text);
  } catch (error) {
    throw new UnsupportedError((error as Error).message, `the output ${flag} ${printable(text)}`);
  }
}

/** Whether a flag asks for frames as text, which are otherwise printed only if nothing else is wanted. */
export function asksForText({ T, V, O, x, P }: OutputFlags): boolean {
  return Boolean(T !== undefined || V || O || x || P);
}

/** Refuses what makes no sense with either engine. */
export function checkOutputFlags(flags: OutputFlags): void {
  const { w: path, F: format, T: form, e: fields = [], E: settings, z: statistics } = flags;
  if (settings && form === undefined) throw new UsageError('-E sets how fields are printed; add -T fields');
  if (fields.length > 0 && form === undefined)
    throw new UsageError('-e names a field to print; add -T fields or -T json');
  if (form === 'fields' && fields.length === 0) throw new UsageError('-T fields needs a field; add -e NAME');
  if (path === undefined && format !== undefined) throw new UsageError('-F is the format of a trace; add -w FILE');
  if (path === '-' && (asksForText(flags) || statistics)) {
    throw new UsageError('-w - writes a trace to standard output, where text would garble it; give -w a file');
  }
  if (path !== undefined && /\.(gz|zst|lz4|xz|bz2)$/i.test(path)) {
    throw new UsageError('-w does not compress; choose another name, or pipe the trace, as in: -w - | gzip > FILE');
  }
}

/** The files that the values of `-o` name, which no output may replace. */
export const keyLogsOf = (options: readonly string[] = []): string[] =>
  options.flatMap((option) => /keylog_file\s*:\s*(.+?)\s*$/s.exec(option)?.[1] ?? []);

export function traceFormat({ w: path = '', F: format }: OutputFlags): string {
  return format ?? (/\.pcap$/i.test(path) ? 'pcap' : 'pcapng');
}

function chooseFormat(flags: OutputFlags, time: TimeStyle | undefined): TextFormat {
  const { T: form = 'text', e: fields = [], E: settings = [], x: bytes = false } = flags;
  const kind = parseOpenChoice('-T', ['fields', 'csv', 'json', 'text'], form);
  if (kind === 'text') {
    if (fields.length > 0) throw new UsageError('-e names a field to print; add -T fields or -T json');
    const protocols = flags.O?.flatMap((list) => list.match(/[^,\s]+/g) ?? []);
    const tree = Boolean(flags.V || protocols);
    return tree || bytes
      ? { kind: 'views', summary: flags.P ?? false, tree, protocols, bytes, time }
      : { kind: 'summary', time };
  }
  if (bytes) throw new UnsupportedError(`-x does not go with -T ${kind}; remove one`, `the output -T ${kind} -x`);
  return { kind, fields, style: parseFieldStyle(settings, kind === 'csv' ? CSV_STYLE : undefined), time };
}

/** `isQuiet` leaves out the summary lines, unless a flag asks for them. */
export function chooseOutput(flags: OutputFlags, isQuiet: boolean): Printout & { readonly trace?: TraceChoice } {
  const { w: path, z: statistics = [] } = flags;
  const time = flags.t === undefined ? undefined : parseTimeStyle(flags.t);
  const trace =
    path === undefined ? undefined : { path, format: parseOpenChoice('-F', FORMAT_NAMES, traceFormat(flags)) };
  const printsFrames = asksForText(flags) || !(isQuiet || trace);
  return { trace, frames: printsFrames ? chooseFormat(flags, time) : undefined, statistics, time };
}
