import { openSync, writeSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';
import { ReadStream } from 'node:tty';
import { attempt } from '../../../../support/errors.ts';
import { printable } from '../../../../support/printable.ts';

/** Asks on the controlling terminal, whatever the standard streams are. It gives nothing if there is none. */
export async function askTerminal(prompt: string, echo: boolean, signal: AbortSignal): Promise<string | undefined> {
  const fd = signal.aborted ? undefined : attempt(() => openSync('/dev/tty', 'r+'));
  if (fd === undefined) return undefined;
  const input = new ReadStream(fd);
  // Without echo, readline edits the line in raw mode and draws it nowhere.
  const output = new Writable({ write: (_text, _encoding, done) => done() });
  const lines = createInterface({ input, output, terminal: !echo, historySize: 0, signal });
  // A server can choose the words of a prompt.
  writeSync(fd, prompt.split(/\r?\n/).map(printable).join('\n'));
  let answer: string | undefined;
  await new Promise((resolve) => {
    lines.on('SIGINT', () => process.kill(process.pid, 'SIGINT'));
    lines.on('close', resolve).once('line', (line) => {
      answer = line;
      lines.close();
    });
  });
  if (!echo) writeSync(fd, '\n');
  input.destroy();
  return answer;
}
