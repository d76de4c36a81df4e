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

/** Gives a function that builds its value when it is first called, for declarations that most runs never read. */
export function lazily<Built>(build: () => Built): () => Built {
  let built: Built | undefined;
  return () => {
    built ??= build();
    return built;
  };
}
