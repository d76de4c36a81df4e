// What the running kernel says of the device numbers that it hands out as drivers ask for them.
import { readFileSync } from 'node:fs';
import type { DeviceNode } from '../../../protocols/devices/dev/driver.ts';
import type { Registration } from '../../../protocols/devices/dev/drivers.ts';

const MISC_MAJOR = 10;

function tableOf(name: string): string {
  try {
    return readFileSync(`/proc/${name}`, 'utf8');
  } catch {
    return '';
  }
}

const nameIn = (table: string, number: number): string | undefined =>
  new RegExp(`^ *${number} (.+)$`, 'm').exec(table)?.[1];

function isTerminalNumber(major: number, minor: number): boolean {
  const ranges = tableOf('tty/drivers').matchAll(new RegExp(` ${major} +(\\d+)(?:-(\\d+))? \\S+$`, 'gm'));
  return [...ranges].some(([, first, last = first]) => Number(first) <= minor && minor <= Number(last));
}

export function registrationOf({ type, major, minor }: DeviceNode): Registration | undefined {
  if (type !== 'char' && type !== 'block') return undefined;
  const [characters, blocks = ''] = tableOf('devices').split('Block devices:');
  const isMisc = type === 'char' && major === MISC_MAJOR;
  const name = isMisc ? nameIn(tableOf('misc'), minor) : nameIn(type === 'char' ? characters : blocks, major);
  return name === undefined ? undefined : { name, isTerminal: type === 'char' && isTerminalNumber(major, minor) };
}
