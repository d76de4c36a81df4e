import { epochNow } from '../../../lifetime/clock.ts';
import { ExitCode, UsageError } from '../../../support/errors.ts';
import { printable } from '../../../support/printable.ts';
import { Random } from '../../../support/random.ts';
import { readTextFile } from '../../../support/text-file.ts';
import { chooseSeed, emulatedDescription } from '../../kit/emulation.ts';
import { frameInjector } from '../../kit/inject/injector.ts';
import { sinkWith } from '../../kit/outlasting.ts';
import { Pacer } from '../../kit/pacer.ts';
import type { Capture, CaptureRequest, Sink } from '../../kit/source.ts';
import { dissectorOf, framingsOf } from '../recorder/transcript.ts';
import { withCommand } from '../tap/command.ts';
import { Connection } from '../tap/connection.ts';
import { describePort, Tap } from '../tap/tap.ts';
import { Client } from './client.ts';
import { EmulatedClock, RealClock } from './clocks.ts';
import type { Part } from './device.ts';
import { offer } from './offer.ts';
import type { SerialEmuOptions } from './options.ts';
import { EmulatedPort } from './port.ts';
import { Verdict } from './verdict.ts';

const NAME = 'serial-emu';

/** An emulated port is always there, and its silence says nothing about any wiring. */
class Plug extends Connection {
  override report(): void {}
}

function checkOptions({ from, script, scenario, strict, line }: SerialEmuOptions): void {
  if ([from, script, scenario].filter(Boolean).length > 1)
    throw new UsageError('there is one device; give only one of --from, --script and --scenario');
  if (!from && (strict || line))
    throw new UsageError(`--${strict ? 'strict' : 'line'} needs a recording; give --from TRACE`);
}

async function readPart(options: SerialEmuOptions, { reporter }: CaptureRequest): Promise<Part> {
  const { from, script, scenario = 'modem' } = options;
  if (from) return (await import('./recorded/recording.ts')).readRecording(from, options, reporter);
  const text = script ? readTextFile(script, 'script') : (await import('./script/scenarios.ts')).SCENARIOS[scenario];
  return (await import('./script/actor.ts')).readScript(text, script || scenario);
}

export async function openSerialEmu(options: SerialEmuOptions, request: CaptureRequest): Promise<Capture> {
  const { reporter } = request;
  const { from, script, scenario = 'modem' } = options;
  checkOptions(options);
  const framings = framingsOf(options);
  const part = await readPart(options, request);
  const { line } = part;
  const seed = chooseSeed(options.seed);
  const decodeAs = dissectorOf(options) || part.decodeAs;
  const injector = await frameInjector({ ...options, seed }, decodeAs);
  const offered = await offer(options, part, request);
  const origin = options['start-time'] ?? epochNow();
  const clock = offered ? new RealClock(origin) : new EmulatedClock(origin);
  const verdict = new Verdict(part.title, reporter, options, injector);
  const isHurried = offered !== undefined && options.speed === 0 && !injector;
  const port = new EmulatedPort({
    path: offered?.link.path ?? NAME,
    part,
    clock,
    speed: offered ? options.speed : 1,
    isHurried,
    complaints: verdict,
    hasSignals: !offered || offered.link.showLines !== undefined,
    isStrict: options.strict || !offered,
  });
  const device = Object.assign(new Plug(port.path, line, reporter), { port });
  const client = new Client(part.moves(new Random(seed), request.hasLimit ?? false), port.voice);
  const link = offered?.link ?? client;
  const tap = new Tap({
    device,
    link,
    line,
    reporter,
    framings,
    decodeAs,
    secrets: options,
    injector,
    clock,
    isHurried,
  });
  const capture = offered?.command ? withCommand(tap, offered.command, link.path, request) : tap;
  const what = from || script ? `device of ${printable(from || script || '')}` : `${scenario} device`;
  if (offered) port.voice.speakTo(link);
  if (offered) reporter.note(`the ${what} is at ${describePort(printable(link.path), line)}`);

  async function run(sink: Sink): Promise<number | undefined> {
    const addInterface: Sink['addInterface'] = (given) =>
      sink.addInterface({ ...given, description: emulatedDescription(what, seed) });
    // For the built-in client a pacer minds the reader, so the tap must drop nothing.
    const running = capture.run(sinkWith(sink, offered ? { addInterface } : { addInterface, congested: false }));
    if (clock instanceof EmulatedClock)
      await clock.run(new Pacer(options, request, sink), () => client.isDone || sink.signal.aborted).finally(tap.stop);
    const code = await running;
    if (offered) port.device.settle('end');
    verdict.end();
    return !code && verdict.hasFailed ? ExitCode.checkFailed : code;
  }

  const ownsTerminal = offered?.command && request.streams !== 'none';
  return { run, close: () => capture.close(), ownsTerminal, isInRealTime: offered !== undefined };
}
