import type { Source } from '../source.ts';

// PLACEHOLDER
export const mouse: Source = {
  name: 'mouse',
  title: 'mouse',
  emulated: false,
  linkType: 252,
  options: {},
  examples: [],
  open: () => Promise.reject(new Error('not built')),
};
