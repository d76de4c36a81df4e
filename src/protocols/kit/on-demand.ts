import { lazy } from '../../support/lazy.ts';
import type { Plan } from './protocol.ts';
import type { Decoder } from './table.ts';

/** Builds a decoder when its first payload comes, so that a trace without the protocol pays nothing for it. */
export function onDemand(build: (plan: Plan) => Decoder): (plan: Plan) => Decoder {
  return (plan) => {
    const decoder = lazy(() => build(plan));
    return (bytes, start, end, wireEnd) => decoder()(bytes, start, end, wireEnd);
  };
}
