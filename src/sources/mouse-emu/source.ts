import type { Source } from '../source.ts';

// PLACEHOLDER
export const mouseEmu: Source = {
  name: 'mouse-emu',
  title: 'mouse-emu',
  emulated: true,
  linkType: 252,
  options: {},
  examples: [],
  open: () => Promise.reject(new Error('not built')),
};
