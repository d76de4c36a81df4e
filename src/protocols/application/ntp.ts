import type { Protocol } from '../protocol.ts';

// PLACEHOLDER
export const ntp: Protocol = { name: 'ntp', title: 'ntp', fields: [], claims: {}, decoder: () => () => false };
