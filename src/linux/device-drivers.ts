// The names of the drivers whose numbers the kernel handed out when it started.
import { MISC_MAJOR } from './device-number.ts';
import { readText } from './system-files.ts';

const nameIn = (table: string, number: number): string | undefined =>
  new RegExp(`^ *${number} (\\S+)`, 'm').exec(table)?.[1];

/** It reads /proc each time, so keep the answer. */
export function registeredDriver(node: {
  readonly type: string;
  readonly major: number;
  readonly minor: number;
}): { name: string; isTerminal: boolean } | undefined {
  const [characters, blocks = ''] = readText('/proc/devices').split('Block devices:');
  const isChar = node.type === 'char';
  const misc = isChar && node.major === MISC_MAJOR ? nameIn(readText('/proc/misc'), node.minor) : undefined;
  const name = misc ?? nameIn(isChar ? characters : blocks, node.major);
  const isTerminal = isChar && new RegExp(` /dev/\\S+ +${node.major} `).test(readText('/proc/tty/drivers'));
  return name === undefined ? undefined : { name, isTerminal };
}
