// The parts of a request's target. Wireshark gives HTTP/2's `:path` these fields too.
import { computed } from '../kit/declare.ts';
import type { ComputedField } from '../kit/field.ts';

export interface Target {
  readonly text: string;
  /** Its offset in the layer's bytes, if it lies there. */
  readonly at?: number;
}

/** RFC 3986's, but for the equals sign. */
const SUB_DELIMITER = /.[!$&'()*+,;]/;
const PARAMETER = /(.[^!$&'()*+,;]*).?/gs;

/** `mark` is the offset of the question mark, or -1. */
type Read = (text: string, mark: number, add: (part: string, offset: number) => void) => void;

/** The layer's detail has a `target`, which is absent unless it is a request. */
function part(name: string, title: string, read: Read): ComputedField {
  return computed(`http.request.uri.${name}`, `Request URI ${title}`, 'string', ({ detail }, values) => {
    const { target } = detail as { readonly target: Target | undefined };
    if (!target) return;
    const { text, at } = target;
    read(text, text.indexOf('?'), (found, offset) =>
      values.add(found, at === undefined ? at : at + offset, found.length),
    );
  });
}

export const TARGET_FIELDS = [
  // Wireshark gives the path only where it differs from the target, or has parts of its own.
  part('path', 'path', (text, mark, add) => {
    if (mark >= 0 || SUB_DELIMITER.test(text)) add(text.split('?', 1)[0], 0);
  }),
  part('query', 'query', (text, mark, add) => {
    if (mark >= 0) add(text.slice(mark + 1), mark + 1);
  }),
  part('query.parameter', 'query parameter', (text, mark, add) => {
    if (mark >= 0)
      for (const { 1: found, index } of text.slice(mark + 1).matchAll(PARAMETER)) add(found, mark + 1 + index);
  }),
];
