import type { Source } from '../source.ts';

// PLACEHOLDER
export const tty: Source = {
  name: 'tty',
  title: 'tty',
  emulated: false,
  linkType: 252,
  options: {},
  examples: [],
  open: () => Promise.reject(new Error('not built')),
};
