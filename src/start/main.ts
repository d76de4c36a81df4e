import { isExtcapCall } from '../extcap/call.ts';
import { reportError } from '../support/stderr.ts';

const LINGER_MS = 100;

async function run(words: readonly string[]): Promise<number> {
  // Wireshark makes many calls as it starts, so they load neither yargs nor any command.
  if (isExtcapCall(words)) return (await import('../extcap/main.ts')).runExtcap(words);
  return (await import('../cli/main.ts')).runCommandLine(words);
}

/** Exits once stdout has taken what was printed, even if a device has left a handle open. */
function exit(code: number): void {
  process.exitCode = code;
  setTimeout(() => process.stdout.write('', () => process.exit(code)), LINGER_MS).unref();
}

process.on('uncaughtException', (error) => process.exit(reportError(error)));
void run(process.argv.slice(2)).catch(reportError).then(exit);
