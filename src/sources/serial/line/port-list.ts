import { existsSync, realpathSync } from 'node:fs';
import { basename, join } from 'node:path';
import { listFolder, readText } from '../../../linux/system-files.ts';
import { attempt } from '../../../support/errors.ts';
import type { Device } from '../../kit/source.ts';
import { binding } from './serialport.ts';

/** The `type` of a UART that the kernel keeps a name for but did not find. */
const PORT_UNKNOWN = '0';

/** The names in /dev/serial/by-id, by the kernel's name for each port. */
function stableNames(root: string): Map<string, string> {
  const folder = join(root, 'dev/serial/by-id');
  const names = new Map<string, string>();
  for (const link of listFolder(folder)) {
    const target = attempt(() => realpathSync.native(join(folder, link)));
    if (target) names.set(basename(target), join(folder, link));
  }
  return names;
}

/** Puts ttyUSB2 before ttyUSB10. `localeCompare` would, but it takes half as long to load as Node does. */
const sortKey = (name: string): string => name.replace(/\d+/g, (digits) => digits.padStart(9, '0'));

/** The serial ports, from sysfs alone: opening one would raise DTR, which resets many devices. */
export function listPorts(root = '/'): Device[] {
  const terminals = join(root, 'sys/class/tty');
  const byId = stableNames(root);
  const kernelNames = listFolder(terminals)
    .filter((name) => existsSync(`${terminals}/${name}/device`))
    .sort((a, b) => (sortKey(a) < sortKey(b) ? -1 : 1));
  const ports = kernelNames.flatMap((name): Device[] => {
    const folder = join(terminals, name);
    if (readText(join(folder, 'type')).trim() === PORT_UNKNOWN) return [];
    const path = join(root, 'dev', name);
    const driver = attempt(() => basename(realpathSync.native(join(folder, 'device/driver'))));
    const description = byId.has(name) ? [path, driver].filter(Boolean).join(', ') : 'serial port';
    return [{ name: byId.get(name) ?? path, description, details: { path, driver } }];
  });
  // Adapters first: they are what someone has just plugged in.
  return ports.sort((a, b) => Number(a.name === a.details?.path) - Number(b.name === b.details?.path));
}

/** What the package tells of a port. Only Windows has a `friendlyName`, such as "USB Serial Port (COM3)". */
type PortFacts = { readonly path: string } & Partial<
  Record<'friendlyName' | 'manufacturer' | 'serialNumber' | 'vendorId' | 'productId', string>
>;

/** The same on Windows and macOS, from the system's own list. */
export async function listPackagePorts(found?: readonly PortFacts[]): Promise<Device[]> {
  const ports = (found ?? (await binding().list())).map((facts: PortFacts) => {
    const { friendlyName, manufacturer, serialNumber, vendorId, productId } = facts;
    // macOS lists the name for incoming calls, whose opening waits for a carrier.
    const name = facts.path.replace(/^\/dev\/tty\./, '/dev/cu.');
    const usb = vendorId && `USB ${vendorId.toLowerCase()}:${productId?.toLowerCase()}`;
    const words = [friendlyName?.replace(` (${name})`, ''), manufacturer, usb, serialNumber].filter(Boolean);
    const details = { path: name, manufacturer, serialNumber, vendorId, productId };
    return { name, description: words.join(', ') || 'serial port', details };
  });
  const order = ({ name, details }: Device): string => `${details?.vendorId ? 0 : 1}${sortKey(name)}`;
  return ports.sort((a, b) => (order(a) < order(b) ? -1 : 1));
}
