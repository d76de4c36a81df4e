// Spells a pattern for re2js, which matches in linear time but lacks much of PCRE2.
import type { RE2JS } from 're2js';
import { errorCode } from '../../support/errors.ts';
import { lazyModule } from '../../support/lazy.ts';
import type { ByteSet } from './byte-sets.ts';
import { measurer } from './lengths.ts';
import type { Node, Pattern, Repeat } from './tree.ts';

export const re2js = lazyModule<{ RE2JS: typeof RE2JS }>('re2js');

/** RE2's limit, which also holds for the product of nested counts. */
const MAX_COUNT = 1000;
const ANCHORS = { start: '\\A', end: '\\z', boundary: '\\b', 'not-boundary': '\\B' } as const;
const ANYTHING = '(?s:.*)';

/** What a match has after a node. */
type Sequel = 'nothing' | 'bytes' | 'unknown';

export interface LinearMatcher {
  /** False where something had to be left out, so that `test` can only rule a subject out. */
  readonly isExact: boolean;
  test(bytes: Buffer, start: number, end: number): boolean;
}

function spellSet(set: ByteSet): string {
  const hex = (byte: number): string => `\\x${byte.toString(16).padStart(2, '0')}`;
  const runs = [...set.join('').matchAll(/1+/g)].map(
    ({ 0: run, index }) => `${hex(index)}-${hex(index + run.length - 1)}`,
  );
  return `[${runs.join('') || '\\x{100}'}]`;
}

/** A group is written out for each round, so that counts never nest. */
function spellRepeat(body: string, { min, max }: Repeat, isByte: boolean): string {
  const rounds = (count: number, least: string): string => {
    if (!isByte) return `(?:${body})${least && '?'}`.repeat(count);
    return `${`${body}{${least}${MAX_COUNT}}`.repeat(Math.floor(count / MAX_COUNT))}${body}{${least}${count % MAX_COUNT}}`;
  };
  return rounds(min, '') + (max === Number.POSITIVE_INFINITY ? `(?:${body})*` : rounds(max - min, '0,'));
}

/** Nothing for a pattern with backtracking verbs, or one that is too large for re2js. */
export function linearMatcher(pattern: Pattern): LinearMatcher | undefined {
  if (pattern.hasVerbs) return undefined;
  const measure = measurer(pattern);
  let isExact = true;

  /** For a spelling that matches all that its node does, and more. */
  function loosely(spelling: string): string {
    isExact = false;
    return spelling;
  }

  function spellSequence(items: readonly Node[], sequel: Sequel): string {
    let [spelling, next] = ['', sequel];
    for (const item of items.toReversed()) {
      spelling = spell(item, next) + spelling;
      next = next === 'bytes' || measure(item)[0] > 0 ? 'bytes' : 'unknown';
    }
    return spelling;
  }

  function spell(node: Node, sequel: Sequel): string {
    switch (node.kind) {
      case 'byte':
        return spellSet(node.set);
      case 'anchor':
        return ANCHORS[node.anchor];
      case 'sequence':
        return spellSequence(node.items, sequel);
      case 'choice':
        // Unlike PCRE2's, RE2's ^ also matches after a newline that ends the subject.
        if (node.lineEdge === '^' && sequel !== 'bytes') isExact = false;
        return node.lineEdge
          ? `(?m:${node.lineEdge})`
          : `(?:${node.items.map((item) => spell(item, sequel)).join('|')})`;
      case 'capture':
        return spell(node.body, sequel);
      case 'repeat': {
        if (node.mode === 'possessive' && sequel !== 'nothing') isExact = false;
        const isLast = node.max === 1 || sequel === 'bytes';
        return spellRepeat(spell(node.body, isLast ? sequel : 'unknown'), node, node.body.kind === 'byte');
      }
      case 'atomic':
        return sequel === 'nothing' ? spell(node.body, sequel) : loosely(spell(node.body, sequel));
      case 'look':
        // At the very end, to look ahead is as good as to match. That covers $.
        return sequel === 'nothing' && !node.behind && !node.negated ? spell(node.body, sequel) : loosely('');
      case 'condition':
        return loosely(`(?:${spell(node.yes, sequel)}|${spell(node.no, sequel)})`);
      default:
        return loosely(ANYTHING);
    }
  }

  try {
    const source = spell(pattern.groups[0], 'nothing');
    const compiled = re2js().RE2JS.compile(source);
    return { isExact, test: (bytes, start, end) => compiled.test(bytes.toString('latin1', start, end)) };
  } catch (error) {
    if (errorCode(error) === 'MODULE_NOT_FOUND') throw error;
    return undefined;
  }
}
