import { defineCommand } from './command.ts';

// PLACEHOLDER
export const filterCommand = defineCommand({
  usage: 'filter',
  summary: 'filter',
  options: (yargs) => yargs,
  run: () => Promise.reject(new Error('not built')),
});
