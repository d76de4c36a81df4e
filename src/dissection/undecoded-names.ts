// The names that `frame.protocols` can show though devcap has no decoder for them. A filter may test for each.

import type { ComputedField, Field } from '../protocols/kit/field.ts';
import type { Protocol } from '../protocols/kit/protocol.ts';
import { PROTOCOLS } from '../protocols/registry.ts';

const made = new Map<string, Field>();
const owners = new Map<Field, readonly number[]>();

const namesIn = ({ name, unlisted, alsoShows }: Protocol): readonly string[] =>
  alsoShows?.() ?? (unlisted ? [name] : []);

/** The field that spans each layer whose path has this name, if any can. */
export function undecodedProtocol(name: string): Field | undefined {
  const ids = made.has(name) ? [] : PROTOCOLS.flatMap((protocol, id) => (namesIn(protocol).includes(name) ? [id] : []));
  if (ids.length === 0) return made.get(name);
  const read: ComputedField['read'] = (layer, values) => {
    const { bytes, start, valueEnd, end, protocol } = layer;
    const path = (PROTOCOLS[protocol].path?.(layer) ?? PROTOCOLS[protocol].name).split(':');
    const from = path[0] !== name && valueEnd < end ? valueEnd : start;
    if (path.includes(name)) values.add(bytes.subarray(from, end), from, end - from);
  };
  const field: Field = { name, title: name, type: 'protocol', read };
  made.set(name, field);
  owners.set(field, ids);
  return field;
}

/** The ids of the protocols whose layers can show such a field. Nothing for any other field. */
export const showersOf = (field: Field): readonly number[] | undefined => owners.get(field);
