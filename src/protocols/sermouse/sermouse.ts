import type { Protocol } from '../protocol.ts';

// PLACEHOLDER
export const sermouse: Protocol = {
  name: 'sermouse',
  title: 'sermouse',
  fields: [],
  claims: {},
  decoder: () => () => false,
};
