import { defineCommand } from './command.ts';

// PLACEHOLDER
export const replayCommand = defineCommand({
  usage: 'replay',
  summary: 'replay',
  options: (yargs) => yargs,
  run: () => Promise.reject(new Error('not built')),
});
