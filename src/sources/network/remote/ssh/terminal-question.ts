import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';
import { ReadStream } from 'node:tty';
import { signalFromKey } from '../../../../lifetime/signals.ts';
import { printable } from '../../../../support/printable.ts';
import { openTerminal, writeTerminal } from '../../../../support/terminal.ts';

/** Asks on the controlling terminal, whatever the standard streams are. It gives nothing if there is none. */
export async function askTerminal(prompt: string, echo: boolean, signal: AbortSignal): Promise<string | undefined> {
  const fd = signal.aborted ? undefined : openTerminal();
  if (fd === undefined) return undefined;
  const input = new ReadStream(fd);
  // Without echo, readline edits the line in raw mode and draws it nowhere.
  const output = new Writable({ write: (_text, _encoding, done) => done() });
  const lines = createInterface({ input, output, terminal: !echo, historySize: 0, signal });
  // A server can choose the words of a prompt.
  writeTerminal(fd, prompt.split(/\r?\n/).map(printable).join('\n'));
  let answer: string | undefined;
  await new Promise((resolve) => {
    lines.on('SIGINT', () => signalFromKey('SIGINT'));
    lines.on('close', resolve).once('line', (line) => {
      answer = line;
      lines.close();
    });
  });
  if (!echo) writeTerminal(fd, '\n');
  input.destroy();
  return answer;
}
