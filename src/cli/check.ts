import { defineCommand } from './command.ts';

// PLACEHOLDER
export const checkCommand = defineCommand({
  usage: 'check',
  summary: 'check',
  options: (yargs) => yargs,
  run: () => Promise.reject(new Error('not built')),
});
