import type { Protocol } from '../protocol.ts';

// PLACEHOLDER
export const vcs: Protocol = { name: 'vcs', title: 'vcs', fields: [], claims: {}, decoder: () => () => false };
