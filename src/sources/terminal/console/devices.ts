import { existsSync } from 'node:fs';
import { CONSOLE_MINORS } from '../../../linux/device-number.ts';
import { readText } from '../../../linux/system-files.ts';
import type { Device } from '../../kit/source.ts';
import { listTerminals } from '../devices.ts';

/** The consoles that are allocated, which are those that have a vcsa. */
export function listConsoles(): Device[] {
  const numbers = [...Array(CONSOLE_MINORS).keys()].filter((number) => number > 0 && existsSync(`/dev/vcsa${number}`));
  const terminals = numbers.length > 0 ? listTerminals() : [];
  const shown = `/dev/${readText('/sys/class/tty/tty0/active').trim()}`;
  return numbers.map((number) => {
    const name = `/dev/tty${number}`;
    const terminal = terminals.find((candidate) => candidate.name === name);
    const description = `${terminal?.description ?? 'no session'}${name === shown ? ' (on the display)' : ''}`;
    return { name, description, details: { ...terminal?.details, foreground: name === shown } };
  });
}
