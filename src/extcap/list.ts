import type { Source } from '../sources/kit/source.ts';
import { SOURCES } from '../sources/registry.ts';
import { packageVersion } from '../support/package.ts';
import { CONTROLS } from './controls.ts';
import { sentence } from './grammar.ts';
import { interfaceName } from './interfaces.ts';

/** Wireshark starts a process for each interface, every time that it starts. */
const MAX_ROWS = 8;

async function interfaceSentences(source: Source): Promise<string[]> {
  // A failure to find devices must not hide the sources; a capture will report it.
  const rows = (await source.rows?.list().catch(() => [])) ?? [];
  return [
    sentence('interface', { value: interfaceName(source), display: source.title }),
    ...rows
      .slice(0, MAX_ROWS)
      .map(({ key, label }) => sentence('interface', { value: interfaceName(source, key), display: label })),
  ];
}

/** The answer to `--extcap-interfaces`. */
export async function listInterfaces(): Promise<string> {
  const interfaces = await Promise.all(SOURCES.map(interfaceSentences));
  const controls = Object.values(CONTROLS).map((control) => sentence('control', control));
  return [sentence('extcap', { version: packageVersion(), display: 'devcap' }), ...interfaces.flat(), ...controls].join(
    '',
  );
}
