// The names of ports that are no files.
import { UsageError } from '../../../support/errors.ts';
import { printable } from '../../../support/printable.ts';

export interface Address {
  readonly isRaw: boolean;
  readonly host: string;
  readonly port: number;
}

/** The server that a name such as rfc2217://HOST:PORT stands for. */
export function addressOf(path: string): Address | undefined {
  if (!/^[a-z][a-z\d]+:\/\//i.test(path)) return undefined;
  const [, scheme, literal, name, port] =
    /^(rfc2217|tcp):\/\/(?:\[([^\]\s]+)\]|([^\s:/@[\]]+)):(\d+)\/?$/i.exec(path) ?? [];
  if (Number(port) >= 1 && Number(port) <= 0xffff)
    return { isRaw: scheme.toLowerCase() === 'tcp', host: literal ?? name, port: Number(port) };
  throw new UsageError(
    `a port on the network is rfc2217://HOST:PORT or tcp://HOST:PORT, with an IPv6 address in brackets, not "${printable(path)}"`,
  );
}

/** On Windows, the port that com3, COM3: or \\.\COM3 stands for. com0com's own names begin with CNC. */
export function comPortOf(path: string): string | undefined {
  if (process.platform !== 'win32') return undefined;
  // serialport cuts a longer name short.
  const [, prefixed, plain] = /^(?:[\\/]{2}[.?][\\/](\w{1,9})|(COM\d{1,6}|CNC[AB]\d{1,5}):?)$/i.exec(path) ?? [];
  return (prefixed ?? plain)?.toUpperCase();
}

/** Whether it names a port that is no file. */
export const isPortName = (path: string): boolean => (addressOf(path) ?? comPortOf(path)) !== undefined;
