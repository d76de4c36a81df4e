import type { Source } from '../source.ts';

// PLACEHOLDER
export const serial: Source = {
  name: 'serial',
  title: 'serial',
  emulated: false,
  linkType: 252,
  options: {},
  examples: [],
  open: () => Promise.reject(new Error('not built')),
};
