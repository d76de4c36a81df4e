import { Direction, Frame, LinkType } from '../../../capfile/frame.ts';
import { DevFrameEncoder } from '../../../protocols/devices/dev/encoder.ts';
import { MAX_BODY_BYTES } from '../../../protocols/devices/dev/frame.ts';
import { OpenCalls } from '../../../protocols/devices/dev/pending.ts';
import { UsageError } from '../../../support/errors.ts';
import { Random } from '../../../support/random.ts';
import { readTextFile } from '../../../support/text-file.ts';
import type { Timeline } from '../../kit/clock.ts';
import { chooseSeed, emulatedDescription } from '../../kit/emulation.ts';
import type { CallInjector } from '../../kit/inject/calls.ts';
import { callInjector } from '../../kit/inject/injector.ts';
import { Pacer } from '../../kit/pacer.ts';
import type { Capture, CaptureRequest, Sink } from '../../kit/source.ts';
import { fuseSession } from './fuse-session.ts';
import { World } from './model.ts';
import type { DevEmuOptions } from './options.ts';
import { SCENARIOS } from './scenarios.ts';
import { parseScript } from './script/parse.ts';
import type { Step } from './script/step.ts';
import { Session } from './session.ts';

const PAUSE_MS = 500;

/** A frame of any protocol, which happens at the world's present time. */
interface Emitted {
  readonly direction: number;
  readonly bytes: Uint8Array;
}

/** Plays one round, on devices that are as new. */
type Round = (world: World, timeline: Timeline) => Iterable<Emitted>;

function scriptsOf({ script, scenario }: DevEmuOptions): Step[][] {
  if (script) return [parseScript(readTextFile(script, 'script'), script)];
  const chosen = Object.entries(SCENARIOS).filter(([name]) => scenario === 'mixed' || scenario === name);
  return chosen.map(([name, text]) => parseScript(text, name));
}

function roundOfCalls(options: DevEmuOptions, injector: CallInjector | undefined): Round {
  const scripts = scriptsOf(options);
  const recording = { snaplen: options.snaplen || MAX_BODY_BYTES, showSecrets: options['show-secrets'] };
  const encoder = new DevFrameEncoder(recording);
  const open = new OpenCalls();
  return function* (world, timeline) {
    for (const steps of [...world.random.shuffled(scripts)]) {
      const session = new Session(world, recording);
      session.judge = (call, { sent, arena }) =>
        injector?.judge(call, { data: sent, memory: arena?.read }, timeline, world.time);
      for (const { call, outcome, body } of session.play(steps)) {
        const bytes = outcome ? encoder.result(call, outcome, body) : encoder.call(call, body);
        open.see(bytes, world.time);
        yield { direction: outcome ? Direction.inbound : Direction.outbound, bytes };
      }
      for (const { bytes } of open.giveUp(world.time, 'the script ended'))
        yield { direction: Direction.unknown, bytes };
      world.spend(PAUSE_MS);
    }
  };
}

export async function openDevEmu(options: DevEmuOptions, request: CaptureRequest): Promise<Capture> {
  const isFuse = options.scenario === 'fuse' && !options.script;
  const injector = await callInjector(options);
  if (injector && isFuse) throw new UsageError('the fuse scenario makes no device calls for --inject; choose another');
  const round: Round = isFuse
    ? (world) => fuseSession(world, options.snaplen || Number.POSITIVE_INFINITY)
    : roundOfCalls(options, injector);
  const seed = injector?.seed ?? chooseSeed(options.seed);
  const goesOn = !options.script && request.hasLimit;
  const rounds = (options.rounds ?? (goesOn ? 0 : 1)) || Number.POSITIVE_INFINITY;

  async function run(sink: Sink): Promise<undefined> {
    const description = emulatedDescription('devices', seed);
    const frame = new Frame();
    frame.interface = sink.addInterface({ name: 'dev-emu', description, linkType: LinkType.exportedPdu });
    const pacer = new Pacer(options, request, sink);
    const world = new World(new Random(seed));
    injector?.announce(request.reporter, sink);
    for (let played = 0; played < rounds; played++) {
      for (const { direction, bytes } of round(world, pacer)) {
        if (!pacer.isDue(world.time) && !(await pacer.reach(world.time))) return;
        if (sink.signal.aborted) return;
        frame.setBytes(bytes);
        frame.flags = direction;
        pacer.stamp(frame, world.time);
        sink.write(frame);
      }
    }
  }

  return { run: (sink) => run(sink).finally(() => injector?.report(request.reporter)), close() {} };
}
