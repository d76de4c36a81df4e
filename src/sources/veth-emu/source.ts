import type { Source } from '../source.ts';

// PLACEHOLDER
export const vethEmu: Source = {
  name: 'veth-emu',
  title: 'veth-emu',
  emulated: true,
  linkType: 1,
  options: {},
  examples: [],
  open: () => Promise.reject(new Error('not built')),
};
