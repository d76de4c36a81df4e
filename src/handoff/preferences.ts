// tshark reads what the user has set in Wireshark, and devcap does not. The answer must not depend on that.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { withTodaysName } from '../dissection/field-names.ts';
import { scratchPath } from '../lifetime/scratch.ts';
import { PROTOCOLS } from '../protocols/registry.ts';
import { KEY_LOG_FILE, readKeyLog } from '../protocols/tls/decryption/key-log.ts';
import { attempt } from '../support/errors.ts';
import { printable } from '../support/printable.ts';
import { personalConfigFolder } from '../support/wireshark-config.ts';
import { sharedPath } from './tshark.ts';

/** devcap's switches at their defaults, as values of `-o`. */
export function usualPreferences(): string[] {
  return PROTOCOLS.flatMap(({ preferences = [] }) => preferences)
    .filter((each) => typeof each.default === 'boolean')
    .map((each) => `${each.name}:${each.default}`);
}

/**
 * A value of `-o`. tshark passes in silence over a key log that is missing or is not plain text, so devcap reads it
 * first. A plain file is not copied, since a running program may add to it.
 */
export function withPlainKeyLog(setting: string): string {
  const [, name = '', path] = /^\s*([\w.]+)\s*:\s*(.+?)\s*$/s.exec(setting) ?? [];
  if (withTodaysName(name) !== KEY_LOG_FILE.name) return setting;
  const { text, bytes } = readKeyLog(path);
  const plain = text.replace(/[ \t]+/g, ' ').replace(/^ /gm, '');
  if (bytes && plain === bytes.toString().replaceAll('\r\n', '\n')) return `${KEY_LOG_FILE.name}:${sharedPath(path)}`;
  const copy = scratchPath('keys.log');
  writeFileSync(copy, `${plain}\n`);
  return `${KEY_LOG_FILE.name}:${copy}`;
}

/** A protocol that is turned off matches nothing, and hides all that it carries. */
export function disabledWarning(args: readonly string[]): string | undefined {
  if (args.includes('-C') || args.includes('--enable-protocol')) return undefined;
  const path = join(personalConfigFolder(), 'disabled_protos');
  const matters = new Set([...PROTOCOLS.map(({ name }) => name), ...args.flatMap((arg) => arg.split(/[^\w-]+/))]);
  const names = attempt(() => readFileSync(path, 'latin1').match(/^[\w.-]+/gm))?.filter((name) => matters.has(name));
  return names?.length
    ? `tshark does not decode ${names.join(', ')}; enable that in Wireshark, or in ${printable(path)}`
    : undefined;
}
