import type { Source } from '../source.ts';

// PLACEHOLDER
export const ttyEmu: Source = {
  name: 'tty-emu',
  title: 'tty-emu',
  emulated: true,
  linkType: 252,
  options: {},
  examples: [],
  open: () => Promise.reject(new Error('not built')),
};
