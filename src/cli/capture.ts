import type { ArgumentsCamelCase, Argv } from 'yargs';
import { parseRotation } from '../capture/rotation.ts';
import type { Target } from '../capture/run.ts';
import { parseChoice, parseNumber, readOptions } from '../sources/kit/options/values.ts';
import { type Source, takesBpf } from '../sources/kit/source.ts';
import { SOURCES } from '../sources/registry.ts';
import { UsageError } from '../support/errors.ts';
import { alternatives } from '../support/printable.ts';
import { type Command, oneValue, repeatedValue } from './command.ts';
import { chooseOutput, type OutputArguments, outputOptions } from './output-options.ts';
import { givenOptions, sourceFlags } from './source-flags.ts';

interface CaptureArguments extends OutputArguments {
  readonly c?: string;
  readonly duration?: string;
  readonly f?: string;
  readonly Y?: string;
  readonly macros?: string[];
  readonly b?: string[];
  readonly q?: boolean;
}

function captureOptions(yargs: Argv, source: Source): Argv<CaptureArguments> {
  const group = 'Capture:';
  const withFlags = yargs.options(sourceFlags(source.options)).options({
    c: oneValue('c', 'N: stop after this many frames', group),
    duration: oneValue('duration', `SECONDS: stop after this much ${source.emulated ? 'emulated ' : ''}time`, group),
    f: oneValue('f', takesBpf(source) ? 'BPF: a capture filter, as in tcpdump' : 'FILTER: the same as -Y', group),
    Y: oneValue('Y', 'FILTER: keep the frames that this display filter matches', group),
    macros: repeatedValue('FILE: more display-filter macros', group),
    b: repeatedValue('filesize:KB, duration:SECONDS, packets:N or files:N: rotate the -w file', group),
    q: { type: 'boolean', describe: 'print no notes, status line or counts', group },
  });
  for (const [args, meaning] of source.examples) withFlags.example(`$0 capture ${source.name} ${args}`.trim(), meaning);
  return outputOptions(withFlags);
}

function chooseTarget(args: CaptureArguments): Target {
  const output = chooseOutput(args);
  const rotation = parseRotation(args.b ?? []);
  if (rotation === undefined) return output;
  if (output.kind !== 'trace' || output.path === '-') throw new UsageError('-b rotates files; add -w FILE');
  return { ...output, rotation };
}

async function capture(source: Source, args: ArgumentsCamelCase<CaptureArguments>): Promise<number | undefined> {
  const command = ((args['--'] ?? []) as unknown[]).map(String);
  if (command.length > 0 && !source.takesCommand) {
    throw new UsageError(`${source.name} runs no command; remove the words after --`);
  }
  const plan = {
    source,
    options: readOptions(source.options, givenOptions(source.options, args)),
    target: chooseTarget(args),
    command,
    count: args.c === undefined ? undefined : parseNumber('-c', { type: 'long', range: [1, 2 ** 53] }, args.c),
    duration:
      args.duration === undefined
        ? undefined
        : parseNumber('--duration', { type: 'double', range: [0.001, 2 ** 53] }, args.duration),
    captureFilter: args.f,
    displayFilter: args.Y,
    macroFiles: args.macros,
  };
  const [{ runCapture }, { TerminalMonitor }] = await Promise.all([
    import('../capture/run.ts'),
    import('../capture/terminal-monitor.ts'),
  ]);
  const usesStdout = plan.target.kind !== 'trace' || plan.target.path === '-';
  return runCapture(plan, new TerminalMonitor({ quiet: args.q ?? false, usesStdout }));
}

function sourceCommand(source: Source): Command<CaptureArguments> {
  return {
    usage: source.name,
    summary: source.title,
    strayHint: source.takesCommand ? 'put the command after --' : 'put a filter in quotes after -f or -Y',
    options: (yargs) => captureOptions(yargs.strict(), source),
    run: (args) => capture(source, args),
  };
}

export const captureCommand: Command = {
  usage: 'capture',
  summary: 'Capture from an emulated or a real device',
  subcommands: SOURCES.map(sourceCommand),
  options: (yargs) =>
    yargs
      .strict(false)
      .usage('$0 capture SOURCE [OPTIONS]')
      .example('$0 capture veth-emu -c 20', 'print 20 frames of emulated network traffic')
      .example('$0 capture mouse-emu -w mouse.pcapng', 'record an emulated mouse until Ctrl-C')
      .example('$0 capture tty --help', "show one source's options"),
  // Reached only when no source's name matched.
  async run({ _: [, word] }) {
    const names = SOURCES.map((source) => source.name);
    if (word !== undefined) parseChoice('the source', names, String(word));
    throw new UsageError(`capture needs a source as its first word: ${alternatives(names)}`);
  },
};
