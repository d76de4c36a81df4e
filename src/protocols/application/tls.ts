import type { Protocol } from '../protocol.ts';

// PLACEHOLDER
export const tls: Protocol = { name: 'tls', title: 'tls', fields: [], claims: {}, decoder: () => () => false };
