// `-z io,phs`.
import { requireField } from '../print/field-names.ts';
import type { Layer } from '../protocols/kit/packet.ts';
import { PROTOCOLS } from '../protocols/registry.ts';
import { printable } from '../support/printable.ts';
import { ofFrames, ownDepth, type Statistic, writeLines } from './statistic.ts';

const RULE = '='.repeat(67);
const NAME_WIDTH = 40;
/** `frame.protocols` has these, but Wireshark shows each within the protocol before it, or not at all. */
const NOT_A_LEVEL = /^(|ethertype|ipv6\.\w+)$/;

class Level {
  frames = 0;
  bytes = 0;
  readonly below = new Map<string, Level>();
  /** The levels that a layer's part of `frame.protocols` leads through. */
  private readonly paths = new Map<string, readonly Level[]>();

  along(path: string): readonly Level[] {
    let levels = this.paths.get(path);
    if (levels) return levels;
    let level: Level = this;
    levels = path
      .split(':')
      .filter((name) => !NOT_A_LEVEL.test(name))
      .map((name) => {
        const next = level.below.get(name) ?? new Level();
        level.below.set(name, next);
        level = next;
        return next;
      });
    this.paths.set(path, levels);
    return levels;
  }

  *rows(indent = ''): Iterable<string> {
    for (const [name, level] of this.below) {
      yield `${(indent + printable(name)).padEnd(NAME_WIDTH)} frames:${level.frames} bytes:${level.bytes}`;
      yield* level.rows(`${indent}  `);
    }
  }
}

function pathOf(layer: Layer): string {
  const protocol = PROTOCOLS[layer.protocol];
  return (layer.index > 0 ? protocol.path?.(layer) : undefined) ?? protocol.name;
}

export const hierarchy: Statistic = ({ words, macros }) =>
  ofFrames(words.join(), macros, [requireField('frame.protocols')], (packet, out) => {
    const top = new Level();
    return {
      frame() {
        let level = top;
        for (let index = 0, depth = ownDepth(packet); index < depth; index++) {
          for (level of level.along(pathOf(packet.layers[index]))) {
            level.frames++;
            level.bytes += packet.frame.length;
          }
        }
      },
      end() {
        const head = ['', RULE, 'Protocol Hierarchy Statistics', `Filter: ${printable(words.join())}`, ''];
        writeLines(out, [...head, ...top.rows(), RULE]);
      },
    };
  });
