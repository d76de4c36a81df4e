import type { Source } from '../source.ts';

// PLACEHOLDER
export const veth: Source = {
  name: 'veth',
  title: 'veth',
  emulated: false,
  linkType: 1,
  options: {},
  examples: [],
  open: () => Promise.reject(new Error('not built')),
};
