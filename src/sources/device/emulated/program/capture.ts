import { openScratchFolder, scratchPath } from '../../../../lifetime/scratch.ts';
import { MAX_BODY_BYTES } from '../../../../protocols/devices/dev/frame.ts';
import { ExitCode, FaultError, UsageError } from '../../../../support/errors.ts';
import { lackOf } from '../../../../support/system.ts';
import { chooseSeed, emulatedDescription } from '../../../kit/emulation.ts';
import { callInjector } from '../../../kit/inject/injector.ts';
import type { Capture, CaptureRequest } from '../../../kit/source.ts';
import { Tracing } from '../../../kit/tracing/tracing.ts';
import { RING_BYTES, recordCalls, reporting } from '../../dev/capture.ts';
import { OutputWatch } from '../../fuse/outputs.ts';
import type { DevEmuOptions } from '../options.ts';
import { loadRecording } from '../recorded/load.ts';
import type { ProgramSettings } from './observer.ts';

/** The options that say which calls are made. */
const SCRIPTS_ONLY = ['script', 'rounds', 'start-time'] as const;

/** Runs the user's command against the models, or against a recording. */
export async function openProgram(options: DevEmuOptions, request: CaptureRequest): Promise<Capture> {
  const { from, strict, speed, command: line, 'show-secrets': showSecrets } = options;
  if (strict && !from) throw new UsageError('--strict holds a program to a recording; give --from TRACE too');
  if (!line && request.command.length === 0)
    throw new UsageError('--from answers a program; give --command, or the words after --');
  const extra =
    SCRIPTS_ONLY.find((name) => options[name] !== undefined) ?? (options.scenario !== 'mixed' && 'scenario');
  if (extra) throw new UsageError(`the command makes the calls; remove --${extra}`);
  const injector = await callInjector(options);
  const lack = lackOf('linux-64');
  if (lack) throw new FaultError(`running a command against emulated devices needs ${lack}`);
  const recording = from ? { file: scratchPath('recording'), strict, speed } : undefined;
  if (from && recording) await loadRecording(from, recording.file, request.reporter);
  const settings: ProgramSettings = {
    nodes: [],
    interfaces: [],
    snaplen: options.snaplen || MAX_BODY_BYTES,
    showSecrets,
    secrets: { 'show-secrets': showSecrets },
    recording,
    folder: openScratchFolder(),
    seed: injector?.seed ?? chooseSeed(options.seed),
    injection: injector?.settings,
  };
  const tracing = await Tracing.open({
    entry: injector ? 'dev-emu-injector.entry.js' : 'dev-emu-tracer.entry.js',
    settings,
    target: { words: request.command, line },
    request,
    ringBytes: RING_BYTES,
    role: 'emulates',
  });
  const description = emulatedDescription(`devices of ${tracing.subject}`, settings.seed);
  const label = { name: 'dev-emu', description };
  const capture = tracing.capture(
    reporting(injector, tracing, request, (sink) =>
      recordCalls(sink, tracing, settings, [], new OutputWatch(request), label),
    ),
  );
  const run: Capture['run'] = async (sink) => {
    const code = await capture.run(sink);
    // The observer sets the shared number when the recording has no answer.
    return code === 0 && tracing.reader.shared ? ExitCode.checkFailed : code;
  };
  return { ...capture, run, isInRealTime: true };
}
