import type { Protocol } from '../protocol.ts';

// PLACEHOLDER
export const dns: Protocol = { name: 'dns', title: 'dns', fields: [], claims: {}, decoder: () => () => false };

// PLACEHOLDER
export const mdns: Protocol = { name: 'mdns', title: 'mdns', fields: [], claims: {}, decoder: () => () => false };
