import type { ArgumentsCamelCase } from 'yargs';
import { MAX_FRAME_BYTES } from '../capfile/frame.ts';
import { type Criteria, parseCriteria, parseRotation } from '../capture/criteria.ts';
import type { CapturePlan, Target } from '../capture/run.ts';
import type { DecodingFlags } from '../offline/filter-request.ts';
import { checkOutputFlags, chooseOutput, type OutputFlags, type TraceChoice } from '../offline/output-choice.ts';
import { parseChoice, parseNumber, readOptions } from '../sources/kit/options/values.ts';
import { checkSystem, type Source, takesBpf } from '../sources/kit/source.ts';
import { SOURCES } from '../sources/registry.ts';
import { caller } from '../support/caller.ts';
import { UsageError } from '../support/errors.ts';
import { alternatives, printable } from '../support/printable.ts';
import { warn } from '../support/stderr.ts';
import { systemPath } from '../support/windows.ts';
import { type Command, type Flags, oneValue, repeatedValue } from './command.ts';
import { warnOfIdle, warnOfLostSettings } from './lost-words.ts';
import { DECODING_OPTIONS, OUTPUT_OPTIONS } from './output-options.ts';
import { givenOptions, readOperands, sourceFlags } from './source-words.ts';

/** The snaplen that tcpdump's users give for whole frames, beside 0. */
const WHOLE_FRAMES = 65_535;
/** tcpdump's and tshark's `-p`. */
const POLITE = 'no-promiscuous-mode';
const DURATION = { type: 'double', unit: 's', range: [0.001, 2 ** 53] } as const;

type CaptureArguments = OutputFlags &
  DecodingFlags & {
    readonly i?: string[];
    readonly c?: string;
    readonly duration?: string;
    readonly a?: string[];
    readonly s?: string;
    readonly f?: string;
    readonly Y?: string;
    readonly macros?: string[];
    readonly b?: string[];
    readonly q?: boolean;
  };

function captureFlags(source: Source): Flags {
  const group = 'Capture:';
  const hasDevice = 'device' in source.options;
  return {
    ...sourceFlags(source.options),
    ...(hasDevice && { i: repeatedValue('NAME: the same as --device, or as the name alone', group) }),
    ...(POLITE in source.options && { [POLITE]: { ...sourceFlags(source.options)[POLITE], alias: 'p' } }),
    c: oneValue('c', 'N: stop after this many frames', group),
    duration: oneValue(
      'duration',
      `TIME: stop after this much ${source.emulated ? 'emulated ' : ''}time, as in 90 or 90s or 5m`,
      group,
    ),
    a: repeatedValue('duration:TIME, packets:N, filesize:KB or files:N: stop then', group),
    s: {
      ...oneValue('s', 'BYTES: keep this much of each frame', group),
      hidden: !takesBpf(source) && !('snaplen' in source.options),
    },
    f: oneValue(
      'f',
      takesBpf(source) ? 'BPF: a capture filter, as in tcpdump, which may also end the line' : 'FILTER: the same as -Y',
      group,
    ),
    Y: oneValue('Y', 'FILTER: keep the frames that this display filter matches', group),
    macros: repeatedValue('FILE: more display-filter macros', group),
    b: repeatedValue('filesize:KB, duration:TIME, packets:N or files:N: rotate the -w file', group),
    q: { type: 'boolean', describe: 'print no notes, status line or counts, and with -z no summary lines', group },
    ...OUTPUT_OPTIONS,
    ...DECODING_OPTIONS,
  };
}

function chooseTarget(trace: TraceChoice | undefined, rotate: readonly string[], autostop: Criteria): Target {
  const rotation = parseRotation(rotate, autostop);
  if (rotation && (trace?.path ?? '-') === '-')
    throw new UsageError(`${rotate.length > 0 ? '-b' : '-a files:'} rotates files; add -w FILE`);
  if (rotation && trace && systemPath(trace.path) !== trace.path)
    throw new UsageError(`${printable(trace.path)} is a device, so it cannot be rotated; give -w a file`);
  if (trace) return { kind: 'trace', ...trace, rotation, maxBytes: autostop.filesize && 1000 * autostop.filesize };
  if (autostop.filesize) throw new UsageError('-a filesize: is the size of a trace; add -w FILE');
  return { kind: 'text' };
}

/** A source that has a snaplen of its own takes `-s` as that. Other network frames are cut as they are written. */
function readSnaplen(
  source: Source,
  text: string | undefined,
  given: Map<string, readonly string[]>,
): number | undefined {
  if (text === undefined) return undefined;
  const snaplen = parseNumber('-s', { type: 'unsigned', range: [0, MAX_FRAME_BYTES] }, text);
  if ('snaplen' in source.options) given.set('snaplen', [...(given.get('snaplen') ?? []), text]);
  else if (takesBpf(source)) return snaplen || undefined;
  else if (snaplen > 0 && snaplen < WHOLE_FRAMES)
    throw new UsageError(`${source.name} keeps its frames whole; remove -s`);
  return undefined;
}

function least(...limits: (number | undefined)[]): number | undefined {
  const given = limits.filter((limit) => limit !== undefined);
  return given.length > 0 ? Math.min(...given) : undefined;
}

function planOf(source: Source, args: ArgumentsCamelCase<CaptureArguments>): CapturePlan {
  const command = ((args['--'] ?? []) as unknown[]).map(String);
  if (command.length > 0 && !source.takesCommand) {
    throw new UsageError(`${source.name} runs no command; remove the words after --`);
  }
  // As from a variable that is not set. An emulator would play by itself, and succeed.
  const isEmpty = (command.length === 0 && process.argv.at(-1) === '--') || [args.command].flat().includes('');
  if (isEmpty && source.takesCommand && source.emulated)
    throw new UsageError('the command is empty; name a program, or leave out -- and --command');
  const { devices, filter } = readOperands(source, args._.slice(2).map(String));
  if (filter !== undefined && args.f !== undefined) {
    throw new UsageError(
      `"${printable(filter)}" is not a device, and -f gives a filter already; put the whole filter in quotes after -f`,
    );
  }
  const given = new Map(givenOptions(source.options, args));
  const named = [...(args.i ?? []), ...devices];
  if (named.length > 0) given.set('device', [...(given.get('device') ?? []), ...named]);
  const snaplen = readSnaplen(source, args.s, given);
  const autostop = parseCriteria('-a', args.a ?? []);
  checkOutputFlags(args);
  const { trace, ...printout } = chooseOutput(args, Boolean(args.q && args.z));
  warnOfLostSettings(args);
  if (given.has('script')) warnOfIdle(args, ['scenario'], 'with --script');
  const isFiltered = args.Y !== undefined || (!takesBpf(source) && (filter ?? args.f) !== undefined);
  if (!printout.frames && !args.z)
    warnOfIdle(args, isFiltered ? ['t'] : ['t', 'd', 'o'], 'to the trace that -w writes');
  const count = args.c === undefined ? undefined : parseNumber('-c', { type: 'long', range: [1, 2 ** 53] }, args.c);
  const duration = args.duration === undefined ? undefined : parseNumber('--duration', DURATION, args.duration);
  return {
    source,
    options: readOptions(source.options, given),
    target: chooseTarget(trace, args.b ?? [], autostop),
    printout: printout.frames || args.z ? printout : undefined,
    command,
    count: least(count, autostop.packets),
    duration: least(duration, autostop.duration),
    snaplen,
    captureFilter: filter ?? args.f,
    displayFilter: args.Y,
    macroFiles: args.macros,
    decodingFlags: args,
  };
}

async function capture(source: Source, args: ArgumentsCamelCase<CaptureArguments>): Promise<number | undefined> {
  checkSystem(source);
  const plan = planOf(source, args);
  const [{ runCapture, usesStdout }, { TerminalMonitor }] = await Promise.all([
    import('../capture/run.ts'),
    import('../capture/terminal-monitor.ts'),
  ]);
  const monitor = caller.isThere
    ? new (await import('../capture/caller-monitor.ts')).CallerMonitor()
    : new TerminalMonitor({ quiet: args.q ?? false, usesStdout: usesStdout(plan) });
  return runCapture(plan, monitor).catch(async (error: unknown) => {
    const lack =
      error instanceof UsageError ? (await import('../handoff/missing-feature.ts')).missingIn(error) : undefined;
    if (lack?.error)
      lack.error.message += `\nIf Wireshark has ${lack.what}, add -w - and pipe the capture to devcap filter -r -.`;
    throw error;
  });
}

function sourceCommand(source: Source): Command<CaptureArguments> {
  return {
    usage: source.name,
    summary: source.title,
    takes: 'operands',
    ...(source.name === 'kube' && {
      synopsis: '[KIND/NAME…] [OPTIONS]',
      rewrite: async (words) => (await import('./kubectl-words.ts')).fromKubectlWords(words, captureFlags(source)),
    }),
    flags: () => captureFlags(source),
    examples: source.examples.map(([args, meaning]) => [`devcap capture ${source.name} ${args}`.trim(), meaning]),
    run: (args) => capture(source, args),
  };
}

/** Turns `-i NAME`, wherever it stands among tshark's flags, into a source and its options. */
async function withSourceFirst(words: readonly string[]): Promise<readonly string[]> {
  const end = words.includes('--') ? words.indexOf('--') : words.length;
  const at = words.slice(0, end).findIndex((word) => /^(-[nlqPVx]*i|--interface(=|$))/.test(word));
  if (at < 0) return words;
  const [, switches = '', attached] = /^(?:(-[nlqPVx]+)i|-i|--interface)=?(.*)$/s.exec(words[at]) ?? [];
  const name = attached || words[at + 1];
  if (name === undefined) throw new UsageError('-i needs a value; devcap capture -D lists the interfaces');
  const source = await (await import('./capture-interfaces.ts')).interfaceWords(name);
  return [...source, ...words.slice(0, at), ...(switches ? [switches] : []), ...words.slice(at + (attached ? 1 : 2))];
}

export const captureCommand: Command<{ D?: boolean }> = {
  usage: 'capture',
  summary: 'Capture from an emulated or a real device',
  subcommands: SOURCES.map(sourceCommand),
  rewrite: withSourceFirst,
  synopsis: 'SOURCE [OPTIONS] [DEVICE] [FILTER]',
  takes: 'anything',
  flags: () => ({
    i: {
      ...oneValue('i', 'NAME: in place of SOURCE, an interface as Wireshark names it, or its number'),
      global: false,
    },
    D: { type: 'boolean', alias: 'list-interfaces', describe: 'List those interfaces', global: false },
  }),
  examples: [
    ['devcap capture veth-emu -c 20', 'print 20 frames of emulated network traffic'],
    ['devcap capture mouse-emu -w mouse.pcapng', 'record an emulated mouse until Ctrl-C'],
    ['devcap capture -i devcap-veth-emu -a duration:10s tcp port 80', "with tshark's habits"],
    ['devcap capture tty --help', "show one source's options"],
  ],
  // Reached only when no source's name matched.
  async run({ _: [, word], D: listsInterfaces, ...others }) {
    if (listsInterfaces) {
      const unused = Object.keys(others).filter((name) => !/^(\$0|--|list-?interfaces)$/i.test(name));
      if (word !== undefined || unused.length > 0) warn('-D only lists the interfaces, so the other words do nothing');
      const { printText } = await import('../output/open-output.ts');
      return void (await printText(await (await import('./capture-interfaces.ts')).interfaceList()));
    }
    const names = SOURCES.map((source) => source.name);
    if (word !== undefined) parseChoice('the source', names, String(word));
    throw new UsageError(`capture needs a source as its first word: ${alternatives(names)}`);
  },
};
