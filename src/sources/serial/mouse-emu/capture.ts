import { describeLine, type LineSettings } from '../../../protocols/devices/serial/line-settings.ts';
import { POWER_ON_BAUD, speedCommandFor, WIRE_FORMATS } from '../../../protocols/devices/sermouse/wire-formats.ts';
import { UsageError } from '../../../support/errors.ts';
import { Random } from '../../../support/random.ts';
import { readTextFile } from '../../../support/text-file.ts';
import { chooseSeed, type EMULATION_OPTIONS, emulatedDescription } from '../../kit/emulation.ts';
import type { OptionValues } from '../../kit/options/schema.ts';
import { Pacer } from '../../kit/pacer.ts';
import type { Capture, CaptureRequest } from '../../kit/source.ts';
import { linger } from '../line/ending.ts';
import { MouseRecorder } from '../line/mouse-recorder.ts';
import { openLink, openPort } from '../ports/open.ts';
import { type Driver, LinkDriver, PortDriver } from './driver.ts';
import { handActions } from './hand.ts';
import type { MouseEmuOptions } from './options.ts';
import { parseScript } from './script.ts';
import { Session, type SessionPlan } from './session.ts';

/** How long a driver has to read the end of a script. */
const LINGER_MS = 3000;

async function openDriver(
  { link, device, listen }: MouseEmuOptions,
  line: LineSettings,
  request: CaptureRequest,
): Promise<Driver | undefined> {
  const { reporter } = request;
  if ([link, device, listen !== undefined].filter(Boolean).length > 1) {
    throw new UsageError('a mouse has one plug; give either --link or --device, or else --listen');
  }
  if (listen !== undefined) return (await import('./null-modem.ts')).NullModemDriver.listen(listen, reporter);
  if (link)
    return new LinkDriver(openLink(link, line, '--listen, or --device with one end of a null modem'), line, reporter);
  return device
    ? new PortDriver(await openPort(device, { ...line, rtscts: false, xonxoff: 0 }, request), reporter)
    : undefined;
}

async function planSession(options: MouseEmuOptions, seed: number, request: CaptureRequest): Promise<SessionPlan> {
  const { script, baud, pnp } = options;
  const format = WIRE_FORMATS[options.protocol];
  const actions = script
    ? parseScript(readTextFile(script, 'script'), script, format, (text) => request.reporter.warn(text))
    : handActions(new Random(seed), format);
  const driver = await openDriver(options, { ...format.line, baud }, request);
  // The emulated host finds the mouse at 1200 bit/s and selects the rate, as a driver would.
  const speedCommand = driver ? undefined : speedCommandFor(baud);
  const pnpForm = pnp === 'auto' ? (driver ? 'off' : '6-bit') : pnp;
  const design = { format, baud: speedCommand ? POWER_ON_BAUD : baud, pnp: pnpForm === 'off' ? undefined : pnpForm };
  return { design, actions, driver, speedCommand, isFullSpeed: options.speed === 0 };
}

export function emulatedCapture(
  plan: SessionPlan,
  description: string,
  timing: OptionValues<typeof EMULATION_OPTIONS>,
  request: Pick<CaptureRequest, 'duration'>,
): Capture {
  const { driver } = plan;
  let session: Session | undefined;
  return {
    async run(sink) {
      const pacer = new Pacer(timing, request, sink);
      const recording = { name: 'mouse-emu', description, timeline: pacer, isLive: driver !== undefined };
      session = new Session(plan, new MouseRecorder(sink, recording), pacer);
      await session.run();
      if (driver) await linger(() => sink.signal.aborted || driver.isIdle, LINGER_MS);
      return undefined;
    },
    press: (button) => session?.press(button),
    close: () => driver?.close(),
  };
}

export async function openMouseEmu(options: MouseEmuOptions, request: CaptureRequest): Promise<Capture> {
  const { protocol, baud } = options;
  const seed = chooseSeed(options.seed);
  const what = `${protocol} serial mouse at ${describeLine({ ...WIRE_FORMATS[protocol].line, baud })}`;
  const plan = await planSession(options, seed, request);
  return emulatedCapture(plan, emulatedDescription(what, seed), options, request);
}
