import type { Source } from '../source.ts';

// PLACEHOLDER
export const virtualConsole: Source = {
  name: 'console',
  title: 'console',
  emulated: false,
  linkType: 252,
  options: {},
  examples: [],
  open: () => Promise.reject(new Error('not built')),
};
