import type { Protocol } from '../protocol.ts';

// PLACEHOLDER
export const http: Protocol = { name: 'http', title: 'http', fields: [], claims: {}, decoder: () => () => false };
