import type { Plan } from './protocol.ts';
import type { Decoder } from './table.ts';

/** Builds a decoder when its first payload comes, so that a trace without the protocol pays nothing for it. */
export function onDemand(build: (plan: Plan) => Decoder): (plan: Plan) => Decoder {
  return (plan) => {
    let decoder: Decoder | undefined;
    return (bytes, start, end, wireEnd) => {
      decoder ??= build(plan);
      return decoder(bytes, start, end, wireEnd);
    };
  };
}
