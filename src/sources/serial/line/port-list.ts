import { existsSync, realpathSync } from 'node:fs';
import { basename, join } from 'node:path';
import { listFolder, readText } from '../../../linux/system-files.ts';
import { attempt } from '../../../support/errors.ts';
import type { Device } from '../../kit/source.ts';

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
  const kernelNames = listFolder(terminals).sort((a, b) => (sortKey(a) < sortKey(b) ? -1 : 1));
  const ports = kernelNames.flatMap((name): Device[] => {
    const folder = join(terminals, name);
    const hasHardware = existsSync(join(folder, 'device'));
    if (!hasHardware || readText(join(folder, 'type')).trim() === PORT_UNKNOWN) return [];
    const path = join(root, 'dev', name);
    const driver = attempt(() => basename(realpathSync.native(join(folder, 'device/driver'))));
    const description = byId.has(name) ? [path, driver].filter(Boolean).join(', ') : 'serial port';
    return [{ name: byId.get(name) ?? path, description, details: { path, driver } }];
  });
  // Adapters first: they are what someone has just plugged in.
  return ports.sort((a, b) => Number(a.name === a.details?.path) - Number(b.name === b.details?.path));
}
