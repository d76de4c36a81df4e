import { type LineSettings, withSettings } from '../../../protocols/devices/serial/line-settings.ts';
import { UsageError } from '../../../support/errors.ts';
import { printable } from '../../../support/printable.ts';
import type { CommandTarget } from '../../kit/command.ts';
import { frameInjector } from '../../kit/inject/injector.ts';
import { chooseProgram } from '../../kit/program.ts';
import type { Capture, CaptureRequest } from '../../kit/source.ts';
import { XON_XOFF } from '../line/line-termios.ts';
import { Link } from '../line/link.ts';
import { LOOPBACK } from '../line/loopback.ts';
import { HAS_PTYS } from '../line/options.ts';
import { type ProgramEnd, UNKNOWN_LINE, USUAL_LINE } from '../line/port.ts';
import { addressOf } from '../line/port-names.ts';
import type { SerialOptions } from '../options.ts';
import { identityOf } from '../ports/local.ts';
import { openLink, openPort } from '../ports/open.ts';
import { dissectorOf, framingsOf } from '../recorder/transcript.ts';
import { commandOf, withCommand } from './command.ts';
import { Connection } from './connection.ts';
import { isSecondPort, PortLink } from './port-link.ts';
import { describePort, Tap } from './tap.ts';

const asNumber = (text: string | undefined): number | undefined => (text === undefined ? undefined : Number(text));

function lineSettings(options: SerialOptions): Partial<LineSettings> {
  // With flow control, a passive tap's driver would send XOFF, or keep the cable's XON and XOFF to itself.
  const flow = options['tx-device'] ? 'none' : options.flow;
  return {
    baud: options.baud,
    dataBits: asNumber(options['data-bits']),
    parity: options.parity,
    stopBits: asNumber(options['stop-bits']),
    rtscts: flow && flow === 'rtscts',
    xonxoff: flow && (flow === 'xonxoff' ? XON_XOFF : 0),
  };
}

/** The ports that devcap reads. On a passive tap, the first hears the wire to the device. */
function portsOf(options: SerialOptions): string[] {
  const { device, link, listen, flow, 'tx-device': tx, 'rx-device': rx } = options;
  if (link && listen !== undefined) throw new UsageError('a line has one program; give either --link or --listen');
  if (tx || rx) {
    const given = { device, link, listen: listen !== undefined, flow: flow && flow !== 'none' };
    const extra = Object.entries(given).find(([, value]) => value)?.[0];
    if (extra) throw new UsageError(`a passive tap only hears --tx-device and --rx-device; remove --${extra}`);
    if (!tx || !rx)
      throw new UsageError('a passive tap needs --tx-device and --rx-device; for one wire, give --device');
  }
  const server = addressOf(device ?? '');
  if (server && server.port === listen && [LOOPBACK, 'localhost'].includes(server.host))
    throw new UsageError(`devcap would connect to itself; give --listen another port than ${listen}, or leave it out`);
  const paths = [tx, rx, device].filter((path): path is string => Boolean(path));
  const [one, other = link && isSecondPort(link) ? link : undefined] = paths;
  if (other && identityOf(one) === identityOf(other))
    throw new UsageError(`${printable(one)} and ${printable(other)} are the same port; give two`);
  return paths;
}

/** Rules tamper with bytes as devcap passes them on. */
function refuseListening(
  { device = '', link, listen, 'tx-device': tx }: SerialOptions,
  target: CommandTarget | undefined,
): void {
  if (link || listen !== undefined) return;
  if (target && addressOf(device))
    throw new UsageError(
      'a port on the network has no path at which the command could find it; add --link or --listen',
    );
  if (target && !tx) return;
  const cause = tx ? 'a passive tap only listens; use --device with' : 'without a program it only listens; add';
  throw new UsageError(
    `--inject needs devcap between the program and the port, and ${cause} --link, --listen or a command`,
  );
}

async function openProgramEnd(
  { link, listen }: SerialOptions,
  line: LineSettings,
  request: CaptureRequest,
): Promise<ProgramEnd | undefined> {
  if (listen !== undefined)
    return (await import('../rfc2217/server.ts')).Rfc2217Server.listen(listen, request.reporter);
  if (!link) return undefined;
  if (isSecondPort(link)) return new PortLink(await openPort(link, line.baud === 0 ? {} : line, request));
  const others = "--listen TCP_PORT, or name a second port, such as one end of com0com's pair";
  return openLink(link, line.baud === 0 ? { ...line, baud: USUAL_LINE.baud } : line, others);
}

export async function openSerial(
  options: SerialOptions,
  target: CommandTarget | undefined,
  request: CaptureRequest,
): Promise<Capture> {
  const { reporter } = request;
  const paths = portsOf(options);
  const recording = { framings: framingsOf(options), decodeAs: dissectorOf(options), secrets: options };
  const injector = await frameInjector(options, recording.decodeAs);
  if (injector) refuseListening(options, target);
  // With no other end, the command finds a pty under the port's own path.
  const offersPath = target && !options.link && options.listen === undefined;
  // Opening the port can reset the device, so a command that is not there is refused first.
  if (offersPath) chooseProgram(target.words, target.line);
  const command = target && !offersPath ? commandOf(target, request) : undefined;
  const connections: Connection[] = [];
  try {
    // The second adapter of a passive tap gets the settings of the first.
    let settings = lineSettings(options);
    for (const path of paths) {
      const connection = new Connection(path, settings, reporter, options.follow);
      connections.push(connection);
      await connection.open(request.signal);
      if (connection.port?.line.baud) settings = connection.port.line;
      connection.settings = settings;
    }
    const isRemote = paths.some((path) => addressOf(path));
    const line = withSettings(isRemote ? UNKNOWN_LINE : USUAL_LINE, settings);
    if (!isRemote) for (const each of connections) each.settings = line;
    const [device, txDevice] = connections.toReversed();
    const plan = { device, txDevice, line, reporter, injector, ...recording };
    if (offersPath) {
      const { offerAt } = await import('../offered/offer.ts');
      const offer = await offerAt(device.path, line, target, request, { isGuarded: false });
      return withCommand(new Tap({ ...plan, link: offer.link }), offer.command, device.path, request);
    }
    const link = await openProgramEnd(options, line, request);
    const where = describePort(paths.join(' and '), line);
    const hint = txDevice ? '' : `; ${HAS_PTYS ? '--link' : '--listen'} records both directions`;
    const role = link instanceof PortLink ? 'is a port, and is now joined to' : 'now stands for';
    reporter.note(link ? `${link.path} ${role} ${where}` : `listening to ${where}${hint}`);
    if (link instanceof Link && link.hasOtherForm)
      reporter.note('if the program fails to set the link, set it to 8N1, which leaves the port as it is, or trace it');
    const tap = new Tap({ ...plan, link });
    return command && link ? withCommand(tap, command, link.path, request) : tap;
  } catch (error) {
    for (const each of [...connections, command]) each?.close();
    throw error;
  }
}
