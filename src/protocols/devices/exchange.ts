// How a device call or a FUSE request is paired with its answer. dissectors/frame.lua does the same.
import { RecentMap } from '../../support/recent-map.ts';
import type { Field } from '../kit/field.ts';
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

/** In the first of two passes, notes each answer's frame for a `forward` field. Other passes get nothing to call. */
export function answerNoter(plan: Plan, field: Field, turnOf: TurnOf): ((layer: Layer) => void) | undefined {
  if (!plan.wants(field)) return undefined;
  const open = new RecentMap<string, number>(MAX_OPEN_CALLS);
  return (layer) => {
    const { passNotes, frame } = layer.packet;
    const turn = passNotes?.isComplete === false ? turnOf(layer) : undefined;
    if (turn?.role === 'asks') open.set(turn.key, frame.number);
    const call = turn?.role === 'answers' ? open.take(turn.key) : undefined;
    if (call !== undefined) passNotes?.note(field.name, call, frame.number);
  };
}

/** The end of a pending frame's summary. */
export const waitText = (nanoseconds: number, cause: string): string =>
  `unanswered after ${(nanoseconds / 1e9).toFixed(3)} s, when ${cause}`;
