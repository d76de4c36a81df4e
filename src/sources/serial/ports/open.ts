import { statSync } from 'node:fs';
import type { LineSettings } from '../../../protocols/devices/serial/line-settings.ts';
import { FaultError } from '../../../support/errors.ts';
import { Link } from '../line/link.ts';
import type { Port, Warner } from '../line/port.ts';
import { addressOf, comPortOf } from '../line/port-names.ts';
import { cannotOpenDevice, lackOfOwnCode, notAPort } from './local.ts';
import { TerminalPort } from './terminal.ts';

function isDevice(path: string): boolean {
  try {
    return statSync(path).isCharacterDevice();
  } catch (error) {
    throw cannotOpenDevice(path, error);
  }
}

/** What `settings` leaves undefined stays as the port has it, where that can be known. */
export async function openPort(
  path: string,
  settings: Partial<LineSettings>,
  { reporter, signal }: { readonly reporter: Warner; readonly signal?: AbortSignal },
): Promise<Port> {
  const address = addressOf(path);
  if (address) return (await import('./network.ts')).openNetworkPort(path, address, settings, reporter, signal);
  if (comPortOf(path) === undefined && !isDevice(path)) throw notAPort(path);
  if (lackOfOwnCode() === undefined) return new TerminalPort(path, settings, reporter);
  return (await import('./package.ts')).PackagePort.open(path, settings, reporter);
}

/** `others` are the options that serve where there is no pty. */
export function openLink(path: string, line: LineSettings, others: string): Link {
  const lack = lackOfOwnCode();
  if (lack) throw new FaultError(`a --link to a new pty needs ${lack}; use ${others}`);
  return new Link(path, line);
}
