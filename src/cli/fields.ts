import { defineCommand } from './command.ts';

// PLACEHOLDER
export const fieldsCommand = defineCommand({
  usage: 'fields',
  summary: 'fields',
  options: (yargs) => yargs,
  run: () => Promise.reject(new Error('not built')),
});
