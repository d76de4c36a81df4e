import { computed, derived } from '../kit/declare.ts';
import type { Protocol } from '../kit/protocol.ts';

/** A payload that no protocol took. The tables push its layer themselves. */
export const data: Protocol = {
  name: 'data',
  title: 'Data',
  fields: [
    computed('data.data', 'Data', 'bytes', ({ bytes, start, end }, values) => {
      values.add(bytes.subarray(start, end), start, end - start);
    }),
    derived('data.len', 'Length', 'int32', (_, { start, end }) => end - start),
  ],
  claims: {},
  decoder:
    ({ packet, id }) =>
    (bytes, start, end) => {
      if (start < end) packet.push(id, bytes, start, end);
      return true;
    },
};
