import { isExtcapCall } from '../extcap/call.ts';
import { heedCaller } from '../lifetime/caller.ts';
import { begin, inherit, noteDescriptors } from '../lifetime/start.ts';
import { reportError } from '../support/stderr.ts';
import { encodingFault, isPasswordFlag } from './encoding.ts';

const LINGER_MS = 100;

async function run(words: readonly string[]): Promise<number> {
  const fault = encodingFault(words);
  // Wireshark can pass a password only as an argument. A title takes the arguments' place in the process list.
  if (words.some(isPasswordFlag)) process.title = 'devcap';
  // Wireshark makes many calls as it starts, so they load neither yargs nor any command.
  if (isExtcapCall(words)) return (await import('../extcap/main.ts')).runExtcap(words, fault);
  if (fault) throw fault;
  inherit();
  if (words.includes('capture')) noteDescriptors();
  heedCaller();
  return (await import('../cli/main.ts')).runCommandLine(words);
}

/** Exits once stdout has taken what was printed, even if a device has left a handle open. */
function exit(code: number): void {
  process.exitCode = code;
  // Left to end by itself, Node would first take everything apart.
  if (process.getActiveResourcesInfo().length === 0) process.exit();
  setTimeout(() => process.stdout.write('', () => process.exit(code)), LINGER_MS).unref();
}

begin();

// The launchers hide these certificates from Node, which would spend longer loading them than starting. devcap makes no
// TLS connection, but a command that it runs may.
const { DEVCAP_EXTRA_CA_CERTS } = process.env;
if (DEVCAP_EXTRA_CA_CERTS) process.env.NODE_EXTRA_CA_CERTS = DEVCAP_EXTRA_CA_CERTS;
delete process.env.DEVCAP_EXTRA_CA_CERTS;

// The Dock's PATH lacks Homebrew, and a copy in the extcap folder has no launcher to add it.
if (process.platform === 'darwin' && isExtcapCall(process.argv.slice(2)))
  process.env.PATH = `${process.env.PATH ?? '/usr/bin'}:/opt/homebrew/bin:/usr/local/bin`;

process.on('uncaughtException', (error) => process.exit(reportError(error)));
void run(process.argv.slice(2)).catch(reportError).then(exit);
