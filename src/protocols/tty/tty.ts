import type { Protocol } from '../protocol.ts';

// PLACEHOLDER
export const tty: Protocol = { name: 'tty', title: 'tty', fields: [], claims: {}, decoder: () => () => false };
