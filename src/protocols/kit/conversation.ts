import type { Plan } from './protocol.ts';
import { keySet } from './table.ts';

/** Gives a function that finds what this protocol remembers of the current conversation, which it thereby claims. */
export function conversationState<State>({ packet, id }: Plan, create: () => State): () => State {
  return () => {
    if (packet.quoted) return create();
    const conversation = packet.transport.conversation();
    if (conversation.stateOwner !== id) {
      conversation.stateOwner = id;
      conversation.state = create();
    }
    return conversation.state as State;
  };
}

/**
 * Whether a payload is this protocol's to decode. A conversation stays with the first protocol that claimed it. In
 * any other, the payload must have come by one of `ports` or look right.
 */
export function claimTest(
  { packet: { transport }, id, assignedKeys }: Plan,
  ports: readonly number[],
  looksRight: (bytes: Uint8Array, start: number, end: number) => boolean,
): typeof looksRight {
  const known = keySet([...ports, ...assignedKeys]);
  return (bytes, start, end) => {
    const conversation = transport.conversation();
    const owner = conversation.stateOwner ?? conversation.agreed;
    if (owner !== undefined) return owner === id;
    return (known[transport.sourcePort] | known[transport.destinationPort]) === 1 || looksRight(bytes, start, end);
  };
}
