// The kernel's tables of disks, as they must read for tools to take the emulated ones for their own.
import { readFileSync } from 'node:fs';
import { relative } from 'node:path/posix';
import { attempt } from '../../../../support/errors.ts';
import type { Node } from '../../../../tracer/sandbox/overlay.ts';

/** mkfs and fsck refuse a disk that these name. */
const USES = ['/proc/mounts', '/etc/mtab', '/proc/swaps'];

/** By path. The machine's own disks, where they have the names of emulated ones, are shown under `/host`. */
export function diskTables(nodes: readonly Node[]): Map<string, string> {
  const disks = nodes.filter(({ type }) => type === 'block');
  if (disks.length === 0) return new Map();
  const rows = disks.map(({ path, major, minor, sysfs }) => {
    const cells = [
      `${major}`.padStart(4),
      `${minor}`.padStart(7),
      `${Number(sysfs?.files.size ?? 0) >> 1}`.padStart(10),
    ];
    return `${cells.join(' ')} ${relative('/dev', path)}\n`;
  });
  const tables = new Map([['/proc/partitions', `major minor  #blocks  name\n\n${rows.join('')}`]]);
  for (const table of USES) {
    const text = attempt(() => readFileSync(table, 'utf8')) ?? '';
    const shown = text.replace(/^\S+/gm, (name) => (disks.some(({ path }) => path === name) ? `/host${name}` : name));
    if (shown !== text) tables.set(table, shown);
  }
  return tables;
}
