import type { Container } from './container.ts';

/** How runtimes name their cgroups, with systemd's driver and without. */
const PATTERNS: readonly (readonly [runtime: string, id: RegExp])[] = [
  ['kubernetes', /(?<=kubepods.*)(?<!conmon)[/:-]([\da-f]{64})\b/g],
  ['docker', /\/docker[/-]([\da-f]{64})\b/g],
  ['podman', /\/libpod-([\da-f]{64})\b/g],
  ['containerd', /(?<!kubepods.*)[/:-](?:containerd|nerdctl)[-:]([\da-f]{64})\b/g],
  ['lxc', /\/lxc\.payload\.([^/]+)/g],
];

const MAY_NAME_CONTAINER = /[\da-f]{64}|lxc/;

function innermost(line: string, known: ReadonlyMap<string, Container>): Container | undefined {
  // Plain containerd names the cgroup NAMESPACE/ID.
  let found = known.get(line.slice(line.lastIndexOf('/') + 1));
  let end = found ? line.length : 0;
  for (const [runtime, pattern] of MAY_NAME_CONTAINER.test(line) ? PATTERNS : []) {
    for (const { 0: text, 1: id, index } of line.matchAll(pattern)) {
      if (index + text.length >= end) [found, end] = [known.get(id) ?? { runtime, id }, index + text.length];
    }
  }
  return found;
}

/** The container that a /proc/PID/cgroup names, whether or not it is on record. Of nested ones it is the innermost. */
export function containerInCgroups(cgroups: string, known: ReadonlyMap<string, Container>): Container | undefined {
  return cgroups
    .split('\n')
    .map((line) => innermost(line, known))
    .find(Boolean);
}
