// How a choice that cannot be met is explained.
import { FaultError } from '../../../../support/errors.ts';
import { alternatives, printable } from '../../../../support/printable.ts';
import { closest } from '../../../../support/suggest.ts';
import type { Topology } from '../survey/topology.ts';

const MOST_CANDIDATES = 12;
export const SEE_LIST = 'devcap list shows the links';
export const GET_PRIVILEGE = 'add --elevate sudo (or pkexec, or doas)';

/** What was asked for is not there, or not yet. */
export class NotFoundError extends FaultError {}

export function listed(names: readonly string[]): string {
  const rest = names.length - MOST_CANDIDATES;
  return printable(alternatives(rest > 1 ? [...names.slice(0, MOST_CANDIDATES), `one of ${rest} more`] : names));
}

export function notFound(what: string, topology: Topology, typed = '', known: readonly string[] = []): NotFoundError {
  const likely = typed === '' ? undefined : closest(typed, known);
  const unseen = topology.isPartial ? `; to reach other users' namespaces, ${GET_PRIVILEGE}` : '';
  return new NotFoundError(printable(`${what}; ${likely ? `did you mean ${likely}?` : SEE_LIST + unseen}`));
}
