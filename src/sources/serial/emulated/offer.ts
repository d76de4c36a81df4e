// Where a real program finds the device.
import { statOf } from '../../../linux/system-files.ts';
import { UsageError } from '../../../support/errors.ts';
import type { Command } from '../../kit/command.ts';
import type { CaptureRequest } from '../../kit/source.ts';
import type { ProgramEnd } from '../line/port.ts';
import { lackOfOwnCode } from '../ports/local.ts';
import { openLink } from '../ports/open.ts';
import { commandOf } from '../tap/command.ts';
import type { Part } from './device.ts';
import type { SerialEmuOptions } from './options.ts';

/** Some programs, such as mbpoll, know a serial port by the tty in its name. */
const SOME_PORT = '/dev/ttyEMU0';

/** A program that was recorded has its port's name built in. */
function ownPath({ path = '' }: Part): string {
  const isPath = /^\/dev\/\S+$/.test(path) || statOf(path)?.isCharacterDevice();
  return isPath ? path : SOME_PORT;
}

export interface Offer {
  readonly link: ProgramEnd;
  readonly command?: Command;
}

/** Gives nothing where there is no program, and so the built-in client is to play one. */
export async function offer(
  options: SerialEmuOptions,
  part: Part,
  request: CaptureRequest,
): Promise<Offer | undefined> {
  const { link, listen, device } = options;
  const target =
    options.command || request.command.length > 0 ? { words: request.command, line: options.command } : undefined;
  if ([link, device, listen !== undefined].filter(Boolean).length > 1)
    throw new UsageError('a line has one program; give only one of --link, --listen and --device');
  if (device && !target) throw new UsageError('--device needs a command, after --; for any other program, give --link');
  if (!target && !link && listen === undefined) return undefined;
  const path = device || (link || listen !== undefined || lackOfOwnCode() ? undefined : ownPath(part));
  if (target && path)
    return (await import('../offered/offer.ts')).offerAt(path, part.line, target, request, { isGuarded: true });
  const command = target && commandOf(target, request);
  try {
    if (link) return { command, link: openLink(link, part.line, '--listen TCP_PORT') };
    return {
      command,
      link: await (await import('../rfc2217/server.ts')).Rfc2217Server.listen(listen ?? 0, request.reporter),
    };
  } catch (error) {
    command?.close();
    throw error;
  }
}
