// What `startCapture` takes, and the command line that it stands for.

import { inspect } from 'node:util';
import type { dev } from '../sources/device/dev/source.ts';
import type { devEmu } from '../sources/device/emulated/source.ts';
import type { fuse } from '../sources/device/fuse/source.ts';
import type { OptionValues } from '../sources/kit/options/schema.ts';
import type { vethEmu } from '../sources/network/emulated/source.ts';
import type { veth } from '../sources/network/live/source.ts';
import type { kube } from '../sources/network/remote/kube/source.ts';
import type { ssh } from '../sources/network/remote/ssh/source.ts';
import type { serialEmu } from '../sources/serial/emulated/source.ts';
import type { mouse } from '../sources/serial/mouse/source.ts';
import type { mouseEmu } from '../sources/serial/mouse-emu/source.ts';
import type { serial } from '../sources/serial/source.ts';
import type { virtualConsole } from '../sources/terminal/console/source.ts';
import type { ttyEmu } from '../sources/terminal/emulated/source.ts';
import type { tty } from '../sources/terminal/source.ts';
import { UsageError } from '../support/errors.ts';
import { printable } from '../support/printable.ts';
import type { TraceOptions } from './trace.ts';

interface Sources {
  'veth-emu': typeof vethEmu;
  'mouse-emu': typeof mouseEmu;
  'serial-emu': typeof serialEmu;
  'tty-emu': typeof ttyEmu;
  'dev-emu': typeof devEmu;
  veth: typeof veth;
  mouse: typeof mouse;
  serial: typeof serial;
  tty: typeof tty;
  console: typeof virtualConsole;
  dev: typeof dev;
  fuse: typeof fuse;
  ssh: typeof ssh;
  kube: typeof kube;
}

export type SourceName = keyof Sources;

/** One item stands for a list of one, a number for its digits, and text such as `20ms` or a date for a time. */
type Flag<Option, Value> =
  | Value
  | (Value extends readonly (infer Item)[] ? Item : never)
  | (Value extends `${infer Digits extends number}` ? Digits : never)
  | (Option extends { unit: string } | { type: 'timestamp' } ? string : never);

type Flags<Schema extends Sources[SourceName]['options']> = {
  readonly [Name in Exclude<keyof Schema, keyof CommonOptions>]?: Flag<Schema[Name], OptionValues<Schema>[Name]>;
};

interface CommonOptions extends TraceOptions {
  /** The words after `--`, or a line for the shell. */
  readonly command?: readonly string[] | string;
  /** `-c` */
  readonly count?: number;
  /** Seconds, or a time such as `5m`. */
  readonly duration?: number | string;
  /** `-Y` */
  readonly filter?: string;
  /** `-f` */
  readonly captureFilter?: string;
  /** `-w`. Without it the trace is kept in memory. */
  readonly write?: string;
  /** For devcap and its command. */
  readonly cwd?: string;
  /** Added to this process's environment. */
  readonly env?: Readonly<Record<string, string | undefined>>;
  /** `false` gives the trace whatever the exit code. A fault still rejects. */
  readonly reject?: boolean;
  /** Stops the capture, also while it starts. */
  readonly signal?: AbortSignal;
}

/** The source's flags by their names, without the dashes in front. */
export type CaptureOptions<Name extends SourceName = SourceName> = Name extends SourceName
  ? CommonOptions & Flags<Sources[Name]['options']>
  : never;

export type AnyOptions = CommonOptions & { readonly link?: string };

/** Each option that is not a long flag of the same name, with its flag if it has one. */
const SPELLINGS: Readonly<Record<Exclude<keyof CommonOptions, 'command' | 'duration'>, string>> = {
  count: '-c',
  filter: '-Y',
  captureFilter: '-f',
  decodeAs: '-d',
  preferences: '',
  write: '',
  cwd: '',
  env: '',
  reject: '',
  signal: '',
  macros: '',
  referenceFrame: '',
  twoPass: '',
  onWarning: '',
};

function textOf(name: string, value: unknown): string {
  if (/^(string|number|bigint|boolean)$/.test(typeof value) && !String(value).includes('\0')) return String(value);
  throw new UsageError(
    `${printable(name)} cannot be ${inspect(value, { depth: 0 })}; give text, a number or a boolean`,
  );
}

function flagWords(name: string, value: unknown): string[] {
  const short = Object.hasOwn(SPELLINGS, name) ? SPELLINGS[name as keyof typeof SPELLINGS] : undefined;
  if (value === undefined || short === '') return [];
  // A single letter would be one of the flags that print in place of a trace.
  if (!/^[a-z][\w-]+$/i.test(name)) throw new UsageError(`startCapture has no option "${printable(name)}"`);
  const texts = [value].flat().map((each) => textOf(name, each));
  return texts.flatMap((text) => (short ? [short, text] : `--${name}=${text}`));
}

/** The words after `devcap`. */
export function captureWords(source: string, options: AnyOptions): string[] {
  const { command, write = '-', filter, captureFilter, preferences = {} } = options;
  if (!/^\w/.test(textOf('the source', source))) throw new UsageError(`"${printable(source)}" is not a source`);
  if (command?.length === 0) throw new UsageError('the command is empty; name a program, or leave it out');
  const words = Array.isArray(command) ? ['--', ...command.map((word) => textOf('a word of command', word))] : [];
  // Only a filter has devcap decode as it captures.
  const decodes = Boolean(filter ?? captureFilter);
  const flags = { ...options, command: words.length > 0 ? undefined : command, ...(!decodes && { decodeAs: [] }) };
  return [
    ...['capture', source, '-w', textOf('write', write)],
    ...Object.entries(flags).flatMap(([name, value]) => flagWords(name, value)),
    ...Object.entries(decodes ? preferences : {}).flatMap(([name, value]) => ['-o', `${name}:${value}`]),
    ...words,
  ];
}
