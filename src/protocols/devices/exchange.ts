// How a device call or a FUSE request is paired with its answer. dissectors/frame.lua does the same.

import { RecentMap } from '../../support/recent-map.ts';
import { derived } from '../kit/declare.ts';
import type { ComputedField, Field } from '../kit/field.ts';
import type { Layer } from '../kit/packet.ts';
import type { Plan } from '../kit/protocol.ts';

/** Far more than can wait at once. Only a trace whose answers were filtered out fills it. */
export const MAX_OPEN_CALLS = 1 << 16;

/** A frame's part in an exchange. A request that gets no reply by design has none. */
export interface Turn {
  readonly role: 'asks' | 'answers' | 'waits';
  /** The same in all frames of one exchange. */
  readonly key: string;
}

export type TurnOf = (layer: Layer) => Turn | undefined;

/** The view of a frame that may belong to an exchange. */
export interface Linked {
  /** For an answer or a wait, the frame that asked. */
  askedIn: number | undefined;
}

export const askedIn = (name: string, title: string): ComputedField =>
  derived<Linked | undefined>(name, title, 'framenum', (view) => view?.askedIn);

/** Gives each answer its call's frame and, in the first of two passes, each call its answer's. Most passes need neither. */
export function linker(
  plan: Plan,
  links: readonly [answer: Field, call: Field],
  turnOf: TurnOf,
): ((layer: Layer) => void) | undefined {
  if (!plan.wants(...links)) return undefined;
  const notesAnswers = plan.wants(links[0]);
  const open = new RecentMap<string, number>(MAX_OPEN_CALLS);
  return (layer) => {
    const { passNotes, frame } = layer.packet;
    const turn = turnOf(layer);
    if (turn?.role === 'asks') open.set(turn.key, frame.number);
    const call =
      turn?.role === 'answers' ? open.take(turn.key) : turn?.role === 'waits' ? open.get(turn.key) : undefined;
    if (layer.detail) (layer.detail as Linked).askedIn = call;
    if (call !== undefined && turn?.role === 'answers' && notesAnswers && passNotes?.isComplete === false)
      passNotes.note(links[0].name, call, frame.number);
  };
}

/** The end of a pending frame's summary. */
export const waitText = (nanoseconds: number, cause: string): string =>
  `unanswered after ${(nanoseconds / 1e9).toFixed(3)} s, when ${cause}`;
