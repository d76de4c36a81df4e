#!/usr/bin/env node
import { isExtcapCall } from './extcap/call.ts';
import { reportError } from './support/stderr.ts';

const words = process.argv.slice(2);

async function main(): Promise<number> {
  // Wireshark makes many calls as it starts, so they load neither yargs nor any command.
  if (isExtcapCall(words)) return (await import('./extcap/main.ts')).runExtcap(words);
  return (await import('./cli/main.ts')).runCommandLine(words);
}

/** Exits once stdout has taken what was printed, even if a device has left a handle open. */
function exit(code: number): void {
  process.exitCode = code;
  setTimeout(() => process.stdout.write('', () => process.exit(code)), 100).unref();
}

process.on('uncaughtException', (error) => process.exit(reportError(error)));
exit(await main().catch(reportError));
