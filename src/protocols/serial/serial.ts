import type { Protocol } from '../protocol.ts';

// PLACEHOLDER
export const serial: Protocol = { name: 'serial', title: 'serial', fields: [], claims: {}, decoder: () => () => false };
