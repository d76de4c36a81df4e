import type { Protocol } from '../protocol.ts';

// PLACEHOLDER
export const dhcp: Protocol = { name: 'dhcp', title: 'dhcp', fields: [], claims: {}, decoder: () => () => false };
